// The checks and defaults of each kind of element.
import {
  choice,
  flag,
  number,
  type Option,
  type OptionTable,
  other,
  type Resolved,
  required,
  resolveOptions,
  type TableFor,
  text,
} from '../options.js';
import * as E from './elements.js';

/** Conductors of a line, windings of a transformer, and phases of anything. */
export const MAX_CONDUCTORS = 64;

const isList = (value: unknown): value is unknown[] => Array.isArray(value) && !value.includes(undefined);
const isNumbers = (value: unknown): value is number[] => isList(value) && value.every(Number.isFinite);
const isMatrix = (value: unknown): boolean =>
  isList(value) &&
  value.length >= 1 &&
  value.length <= MAX_CONDUCTORS &&
  value.every((row) => isNumbers(row) && row.length === value.length);

const numbers = other<readonly number[]>('an array of numbers', isNumbers);
const matrix = other<E.Matrix>('a square matrix of numbers', isMatrix);
const numberOrMatrix = other<number | E.Matrix>(
  'a number or a square matrix',
  (value) => Number.isFinite(value) || isMatrix(value),
);
const any = number(undefined);
const positive = number(undefined, { above: 0 });
const count = <Fallback extends number | undefined>(fallback: Fallback) =>
  number(fallback, { whole: true, min: 1, max: MAX_CONDUCTORS });
const name = required(other<string>('a text that is not empty', (value) => typeof value === 'string' && value !== ''));
const phaseChoice: Option<E.PhaseChoice> = {
  ...other(
    'a phase from 1, or highest, lowest or mean',
    (value) => count(1).accepts(value) || ['highest', 'lowest', 'mean'].includes(value as string),
  ),
  fallback: 1,
};

/** A list of objects, each checked against `table` and given its defaults. */
export function listOf<Table extends OptionTable>(
  table: Table,
  least: number,
  most = MAX_CONDUCTORS,
): Option<readonly Resolved<Table>[] | undefined> {
  const accepts = (value: unknown): boolean => isList(value) && value.length >= least && value.length <= most;
  const convert = (value: unknown): unknown => (value as unknown[]).map((item) => resolveOptions(table, item, 'field'));
  return { ...other(`an array of ${least} to ${most} objects`, accepts), convert };
}

export function objectOf<Table extends OptionTable>(table: Table): Option<Resolved<Table> | undefined> {
  return { ...other('an object', () => true), convert: (value) => resolveOptions(table, value, 'field') };
}

const switchable = { name, inService: flag({}, true) };
const connected = { bus: name, phases: count(3), connection: choice(['wye', 'delta'], 'wye') };
const open = listOf(
  { terminal: required(count(undefined)), conductor: count(undefined) } satisfies TableFor<E.Opening>,
  0,
  4 * MAX_CONDUCTORS,
);

export const BUS = { name, baseKv: positive, x: any, y: any, rodOhm: positive } satisfies TableFor<E.FeederBus>;

export const SOURCE = {
  ...switchable,
  bus: name,
  to: text(),
  phases: count(3),
  kv: required(positive),
  vmPu: number(1, { min: 0 }),
  vaDeg: number(0),
  r1Ohm: number(0),
  x1Ohm: number(0),
  r0Ohm: any,
  x0Ohm: any,
} satisfies TableFor<E.FeederSource>;

export const LINE_TYPE = {
  name,
  rOhmPerKm: required(matrix),
  xOhmPerKm: required(matrix),
  cNfPerKm: matrix,
  phases: count(undefined),
  hasEarthConductor: flag(),
  ratingA: positive,
} satisfies TableFor<E.LineType>;

export const LINE = {
  ...switchable,
  from: name,
  to: name,
  type: text(),
  lengthKm: number(undefined, { min: 0 }),
  phases: count(undefined),
  ratingA: positive,
  open,
} satisfies TableFor<E.FeederLine>;

export const REACTOR = {
  ...switchable,
  ...connected,
  to: text(),
  rOhm: numberOrMatrix,
  xOhm: required(numberOrMatrix),
  parallelOhm: positive,
  open,
} satisfies TableFor<E.Reactor>;

const STEP = {
  kvar: required(any),
  rOhm: number(0),
  xOhm: number(0),
  closed: flag({}, true),
} satisfies TableFor<E.CapacitorStep>;

export const CAPACITOR = {
  ...switchable,
  ...connected,
  to: text(),
  kv: required(positive),
  steps: required(listOf(STEP, 1)),
} satisfies TableFor<E.Capacitor>;

const WINDING = {
  bus: name,
  connection: connected.connection,
  kv: required(positive),
  rPercent: number(0),
  clock: number(undefined, { whole: true, min: 0, max: 11 }),
  tapPu: number(1, { above: 0 }),
  minTapPu: number(0.9, { above: 0 }),
  maxTapPu: number(1.1, { above: 0 }),
  tapSteps: number(32, { whole: true, min: 0 }),
  neutralROhm: any,
  neutralXOhm: number(0),
} satisfies TableFor<E.Winding>;

export const TRANSFORMER = {
  ...switchable,
  phases: number(3, { whole: true, min: 1, max: 3 }),
  kva: required(positive),
  windings: required(listOf(WINDING, 2, 16)),
  xPercent: required(numbers),
  noLoadLossPercent: number(0),
  magnetizingPercent: number(0),
  antiFloatPpm: number(1),
  open,
} satisfies TableFor<E.FeederTransformer>;

const device = {
  ...switchable,
  ...connected,
  kv: required(positive),
  kw: required(any),
  kvar: number(0),
  vmMinPu: number(0, { min: 0 }),
  vmMaxPu: positive,
  daily: text(),
  yearly: text(),
  duty: text(),
  isFixed: flag(),
  isExempt: flag(),
} satisfies TableFor<E.Device>;

export const LOAD = {
  ...device,
  model: choice(E.LOAD_MODELS, 'power'),
  vmLowPu: number(0, { min: 0 }),
  pExponent: number(1),
  qExponent: number(2),
  zip: other<readonly number[]>('six numbers', (value) => isNumbers(value) && value.length === 6),
  dropoutPu: number(0, { min: 0 }),
} satisfies TableFor<E.FeederLoad>;

const isCurve = (value: unknown): boolean =>
  isList(value) &&
  value.length > 0 &&
  value.every(
    (point, k) => isNumbers(point) && point.length === 2 && (k === 0 || point[0] > (value[k - 1] as number[])[0]),
  );

export const GENERATOR = {
  ...device,
  model: choice(E.GENERATOR_MODELS, 'power'),
  control: choice(E.GENERATOR_CONTROLS, 'none'),
  senses: choice(['mean', 'positive-sequence'], 'mean'),
  vmSetPu: number(1, { above: 0 }),
  minKvar: any,
  maxKvar: any,
  curve: other<readonly (readonly [number, number])[]>('[vmPu, kvar] points, by rising voltage', isCurve),
} satisfies TableFor<E.FeederGenerator>;

export const REGULATOR_SETTING = {
  targetV: number(120, { above: 0 }),
  bandV: number(3, { min: 0 }),
  rV: number(0),
  xV: number(0),
  zV: number(0),
} satisfies TableFor<E.RegulatorSetting>;

export const REGULATOR = {
  ...switchable,
  ...REGULATOR_SETTING,
  transformer: name,
  winding: count(2),
  tapWinding: count(undefined),
  phase: phaseChoice,
  ptRatio: number(60, { above: 0 }),
  ctPrimaryA: number(300, { above: 0 }),
  delayS: number(15),
  maxStepsAtOnce: number(16, { whole: true, min: 0, max: 1e6 }),
  limitV: positive,
  remoteBus: text(),
  remotePtRatio: positive,
  reverseMode: choice(E.REVERSE_MODES, 'ignore'),
  reverse: objectOf(REGULATOR_SETTING),
  reverseKw: number(100),
  reverseDelayS: number(60),
} satisfies TableFor<E.Regulator>;

export const CAPACITOR_CONTROL = {
  ...switchable,
  capacitor: name,
  element: name,
  terminal: count(1),
  by: required(choice(E.SWITCHED_BY, undefined)),
  on: required(any),
  off: required(any),
  ptRatio: number(60, { above: 0 }),
  ctRatio: number(60, { above: 0 }),
  ptPhase: phaseChoice,
  ctPhase: phaseChoice,
  minV: any,
  maxV: any,
  voltageBus: text(),
  onDelayS: number(15),
  offDelayS: number(15),
  deadTimeS: number(300),
  leastShare: number(0.5),
} satisfies TableFor<E.CapacitorControl>;

export const SHAPE = {
  name,
  p: required(numbers),
  q: numbers,
  intervalH: number(1, { above: 0 }),
  hours: numbers,
  isActual: flag(),
} satisfies TableFor<E.Shape>;
