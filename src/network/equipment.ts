// From data sheets and nameplates to per-unit branches.
import { BusbarError } from '../errors.js';
import { flag, number, required, resolveOptions, type TableFor, text } from '../options.js';
import type { Network } from './network.js';
import type { Branch } from './rows.js';
import type { NewRow } from './table.js';

interface Connection {
  id?: number;
  name?: string;
  /** Bus ids. Both buses need a `baseKv`. */
  from: number;
  to: number;
  inService?: boolean;
}

/** Positive-sequence data of an overhead line or cable. */
export interface LineData extends Connection {
  lengthKm: number;
  rOhmPerKm: number;
  xOhmPerKm: number;
  cNfPerKm?: number;
  gUsPerKm?: number;
  ratingA?: number;
}

/** A two-winding transformer's nameplate. Its tap changer is on the from side. */
export interface TransformerData extends Connection {
  ratingMva: number;
  /** Rated voltages. By default those of the buses. */
  fromKv?: number;
  toKv?: number;
  /** The short-circuit voltage. */
  impedancePercent: number;
  loadLossKw?: number;
  noLoadLossKw?: number;
  /** By default just what the no-load loss needs. */
  noLoadCurrentPercent?: number;
  /** By which the to side lags: 150 for Dyn5. */
  shiftDeg?: number;
  /** Steps from neutral. */
  tapPosition?: number;
  tapStepPercent?: number;
}

const positive = number(undefined, { above: 0 });
const connection = {
  id: number(undefined),
  name: text(),
  from: required(number(undefined)),
  to: required(number(undefined)),
  inService: flag({}, true),
};

const LINE = {
  ...connection,
  lengthKm: required(number(undefined, { min: 0 })),
  rOhmPerKm: required(number(undefined)),
  xOhmPerKm: required(number(undefined)),
  cNfPerKm: number(0),
  gUsPerKm: number(0),
  ratingA: positive,
} satisfies TableFor<LineData>;

const TRANSFORMER = {
  ...connection,
  ratingMva: required(positive),
  fromKv: positive,
  toKv: positive,
  impedancePercent: required(positive),
  loadLossKw: number(0, { min: 0 }),
  noLoadLossKw: number(0, { min: 0 }),
  noLoadCurrentPercent: number(undefined, { min: 0 }),
  shiftDeg: number(0),
  tapPosition: number(0),
  tapStepPercent: number(0),
} satisfies TableFor<TransformerData>;

function baseKvOf(network: Network, bus: number): number {
  const { baseKv } = network.buses.get(bus);
  if (baseKv > 0) return baseKv;
  throw new BusbarError('INVALID_ARGUMENT', `bus ${bus} has no baseKv, which is needed to convert to per unit.`);
}

/** The other side of a right triangle: the reactive part of an impedance or admittance. */
function reactivePart(whole: number, active: number, conflict: string): number {
  if (active > whole * (1 + 1e-12)) throw new BusbarError('INVALID_ARGUMENT', conflict);
  return Math.sqrt(Math.max(whole ** 2 - active ** 2, 0));
}

export function lineToBranch(network: Network, data: LineData): NewRow<Branch> {
  const { lengthKm, rOhmPerKm, xOhmPerKm, cNfPerKm, gUsPerKm, ratingA, ...link } = resolveOptions(LINE, data, 'field');
  const kv = baseKvOf(network, link.from);
  if (baseKvOf(network, link.to) !== kv) {
    throw new BusbarError('INVALID_ARGUMENT', `buses ${link.from} and ${link.to} differ in baseKv.`, {
      remedy: 'Join them with a transformer.',
    });
  }
  const baseOhm = kv ** 2 / network.baseMva;
  return {
    ...link,
    rPu: (rOhmPerKm * lengthKm) / baseOhm,
    xPu: (xOhmPerKm * lengthKm) / baseOhm,
    gPu: gUsPerKm * 1e-6 * lengthKm * baseOhm,
    bPu: 2 * Math.PI * network.frequencyHz * cNfPerKm * 1e-9 * lengthKm * baseOhm,
    ratingMva: ratingA && (Math.sqrt(3) * kv * ratingA) / 1000,
  };
}

export function transformerToBranch(network: Network, data: TransformerData): NewRow<Branch> {
  const plate = resolveOptions(TRANSFORMER, data, 'field');
  const { id, name, from, to, inService, ratingMva, shiftDeg } = plate;
  const [fromBaseKv, toBaseKv] = [baseKvOf(network, from), baseKvOf(network, to)];
  const fromPu = ((plate.fromKv ?? fromBaseKv) / fromBaseKv) * (1 + (plate.tapPosition * plate.tapStepPercent) / 100);
  const toPu = (plate.toKv ?? toBaseKv) / toBaseKv;

  // On the transformer's own base, then referred to the to bus's.
  const r = plate.loadLossKw / 1000 / ratingMva;
  const x = reactivePart(plate.impedancePercent / 100, r, 'loadLossKw is more than impedancePercent allows.');
  const g = plate.noLoadLossKw / 1000 / ratingMva;
  const y = plate.noLoadCurrentPercent === undefined ? g : plate.noLoadCurrentPercent / 100;
  const b = 0 - reactivePart(y, g, 'noLoadLossKw is more than noLoadCurrentPercent allows.');
  const scale = (network.baseMva / ratingMva) * toPu ** 2;
  const perUnit = { rPu: r * scale, xPu: x * scale, gPu: g / scale, bPu: b / scale, tapRatio: fromPu / toPu };
  return { id, name, from, to, inService, ratingMva, shiftDeg, isTransformer: true, ...perUnit };
}
