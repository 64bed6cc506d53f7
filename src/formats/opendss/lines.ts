// Line and LineCode.
import type { Matrix } from '../../feeder/elements.js';
import { fromSequences } from '../../feeder/line-types.js';
import { geometryTypeName, spacingGeometry } from './geometry.js';
import { type Building, type ClassSpec, DssObject, type Scope } from './object.js';
import { ScriptFault, toChoice, toList, toMatrix } from './syntax.js';

/** Per unit of length, with the last `earthed` conductors reduced away. */
interface Matrices {
  readonly r: Matrix;
  readonly x: Matrix;
  readonly c: Matrix;
  readonly earthed: number;
}

const SEQUENCES = ['r1', 'x1', 'r0', 'x0', 'c1', 'c0'];
const SEQUENCE_DEFAULTS = 'r1=0.058 x1=0.1206 r0=0.1784 x0=0.4047 c1=3.4 c0=1.6';
const EARTH_RETURN = ['basefreq', 'rg', 'xg', 'rho'];

const phasesOf = (object: DssObject): number => object.number(object.type.name === 'line' ? 'phases' : 'nphases');
const matrix = (text: string, object: DssObject): Matrix => toMatrix(text, phasesOf(object));
const MATRIX_PARSERS = { rmatrix: matrix, xmatrix: matrix, cmatrix: matrix };

/** A line of one phase takes the positive sequence alone. */
function matricesOf(object: DssObject): Matrices {
  if (object.has('matrices')) return object.get('matrices');
  const zero = phasesOf(object) === 1 && object.type.name === 'line' ? 1 : 0;
  const [r, x, c] = ['r', 'x', 'c'].map((part) =>
    fromSequences(phasesOf(object), object.number(`${part}1`), object.number(`${part}${zero}`)),
  );
  return { r, x, c, earthed: 0 };
}

/** The side effects that lines and codes share. Returns whether the property was one of impedance. */
function changeImpedance(object: DssObject, property: string, scope: Scope): boolean {
  if (property.endsWith('matrix')) {
    object.set({ matrices: { ...matricesOf(object), [property[0]]: object.get(property) } });
    return true;
  }
  if (property === 'b1' || property === 'b0') {
    const hertz = object.number('basefreq') ?? scope.frequencyHz;
    object.set({ [`c${property[1]}`]: (1000 * object.number(property)) / (2 * Math.PI * hertz) });
  } else if (!SEQUENCES.includes(property)) {
    return false;
  }
  object.set({ matrices: undefined });
  return true;
}

/** Moves the neutral behind the other phases, among the earthed conductors. */
function reduceNeutral(code: DssObject): void {
  const phases = code.number('nphases');
  const neutral = (code.number('neutral') ?? phases) - 1;
  if (!code.has('matrices') || neutral < 0 || neutral >= phases || phases < 2) return;
  const { r, x, c, earthed } = matricesOf(code);
  const order = [...r.keys()].filter((k) => k !== neutral).concat(neutral);
  const [newR, newX, newC] = [r, x, c].map((old) => order.map((i) => order.map((j) => old[i][j])));
  code.set({ matrices: { r: newR, x: newX, c: newC, earthed: earthed + 1 }, nphases: phases - 1, neutral: 0 });
}

export const LINE_CODE: ClassSpec = {
  properties: `nphases=3 ${SEQUENCE_DEFAULTS} units~ rmatrix xmatrix cmatrix basefreq= normamps=400 emergamps faultrate
    pctperm repair kron=no rg=0.01805 xg=0.155081 rho=100 neutral= b1= b0= seasons ratings linetype like`,
  parsers: MATRIX_PARSERS,
  changed(code, property, scope) {
    changeImpedance(code, property, scope);
    if (property === 'nphases' && code.get<Matrices | undefined>('matrices')?.r.length !== code.number('nphases'))
      code.set({ matrices: undefined });
    if (property === 'kron' && code.get('kron')) reduceNeutral(code);
  },
};

/** The impedances are per `perMetres`, and 0 there means per whatever the length is in. */
const DETACHED = { linecode: undefined, geometry: undefined, spacing: undefined, units: 0, perMetres: 0 };
const FROM_CODE = [...SEQUENCES, ...EARTH_RETURN, 'matrices', 'normamps'];

function changeLine(line: DssObject, property: string, scope: Scope): void {
  if (changeImpedance(line, property, scope)) {
    line.set({ ...DETACHED, hasOwnCapacitance: line.get('hasOwnCapacitance') || /^[cb]/.test(property) });
  } else if (property === 'switch' && line.get('switch')) {
    line.set({ ...DETACHED, matrices: undefined, r1: 1, x1: 1, r0: 1, x0: 1, c1: 1.1, c0: 1, length: 0.001 });
  } else if (property === 'linecode') {
    const code = scope.find('linecode', line.get('linecode'));
    for (const name of FROM_CODE) line.values[name] = code.values[name];
    line.set({
      phases: code.number('nphases'),
      perMetres: code.number('units'),
      geometry: undefined,
      spacing: undefined,
    });
  } else if (property === 'units') {
    if (!line.has('linecode')) line.set({ perMetres: line.number('perMetres') || line.number('units') });
  } else if (property === 'geometry' || property === 'spacing') {
    const found = scope.find(`line${property}`, line.get(property));
    line.set({
      linecode: undefined,
      geometry: undefined,
      spacing: undefined,
      normamps: undefined,
      [property]: found.name,
    });
  } else if (property === 'phases' && line.has('matrices')) {
    const { r, earthed } = matricesOf(line);
    if (r.length - earthed !== line.number('phases'))
      throw new ScriptFault(`it has ${line.number('phases')} phases, but its matrices have ${r.length - earthed}.`);
  } else if (property === 'cncables' || property === 'tscables' || property === 'wires') {
    const className = { cncables: 'cndata', tscables: 'tsdata', wires: 'wiredata' }[property];
    const cables =
      property === 'wires' ? line.get<DssObject[]>('conductors').filter(({ type }) => type.name !== className) : [];
    line.set({ conductors: [...cables, ...line.get<string[]>(property).map((name) => scope.find(className, name))] });
  }
}

/** At another frequency than its own, a line's reactance scales, and its earth return changes. */
function atFrequency(line: DssObject, { r, x, c }: Matrices, frequencyHz: number): Matrix[] {
  const [baseHz = frequencyHz, rg, xg, rho] = EARTH_RETURN.map((name) => line.number(name));
  const ratio = frequencyHz / baseHz;
  const shallower = xg === 0 ? 0 : (0.5 * xg * Math.log(ratio)) / Math.log(658.5 * Math.sqrt(rho / baseHz));
  return [
    r.map((row) => row.map((ohm) => ohm + rg * (ratio - 1))),
    x.map((row) => row.map((ohm) => (ohm - shallower) * ratio)),
    c,
  ];
}

/** OpenDSS's default capacitances are per 1000 ft, whatever unit the line's own sequence values are in. */
function withDefaultCapacitance(line: DssObject): DssObject {
  if (line.has('linecode') || line.has('matrices') || line.get('hasOwnCapacitance') || !line.number('units'))
    return line;
  const copy = new DssObject(line.type, line.name, line.place);
  const scale = line.number('units') / 304.8;
  copy.set({ ...line.values, c1: line.number('c1') * scale, c0: line.number('c0') * scale });
  return copy;
}

function matrixTypeName(line: DssObject, { feeder, typeNames, frequencyHz }: Building): string {
  const listed = (names: readonly string[]): string => names.map((name) => line.number(name)).join();
  const matrices = line.get<Matrices | undefined>('matrices');
  if (matrices && !typeNames.has(matrices)) typeNames.set(matrices, `#${typeNames.size}`);
  const key = `${matrices ? typeNames.get(matrices) : listed([...SEQUENCES, 'phases'])} ${line.number('perMetres')} ${listed(EARTH_RETURN)}`;
  const known = typeNames.get(key);
  if (known !== undefined) return known;
  const wanted = line.text('linecode') ?? `line ${line.name}`;
  const name = feeder.lineTypes.find(wanted) ? `${wanted} ${typeNames.size}` : wanted;
  const perKm = 1000 / (line.number('perMetres') || 1000);
  const [rOhmPerKm, xOhmPerKm, cNfPerKm] = atFrequency(line, matricesOf(line), frequencyHz).map((part) =>
    part.map((row) => row.map((value) => value * perKm)),
  );
  feeder.lineTypes.add({ name, rOhmPerKm, xOhmPerKm, cNfPerKm, phases: line.number('phases') });
  typeNames.set(key, name);
  return name;
}

function buildLine(line: DssObject, building: Building): void {
  const geometry = line.has('geometry')
    ? building.find('linegeometry', line.get('geometry'))
    : line.has('spacing') && spacingGeometry(line, building);
  const [units, perMetres] = [line.number('units'), line.number('perMetres')];
  const metres = geometry ? units || 1 : perMetres ? units || perMetres : 1000;
  building.feeder.lines.add({
    name: line.name,
    inService: line.get('enabled'),
    from: line.needed('bus1'),
    to: line.needed('bus2'),
    type: geometry
      ? geometryTypeName(geometry, line, building)
      : matrixTypeName(withDefaultCapacitance(line), building),
    lengthKm: (line.number('length') * metres) / 1000,
    ratingA: line.number('normamps') > 0 ? line.number('normamps') : undefined,
    open: line.get('open'),
  });
}

export const toEarthModel = (text: string): string => toChoice(text, ['carson', 'fullcarson', 'deri']);

export const LINE: ClassSpec = {
  properties: `bus1$ bus2$ linecode$ length=1 phases=3 ${SEQUENCE_DEFAULTS} rmatrix xmatrix cmatrix switch=no rg=0.01805
    xg=0.155081 rho=100 geometry$ units~ spacing$ wires earthmodel cncables tscables b1= b0= seasons ratings linetype
    normamps=400 emergamps faultrate pctperm repair basefreq= enabled=yes like`,
  initial: { conductors: [] },
  parsers: { ...MATRIX_PARSERS, wires: toList, cncables: toList, tscables: toList, earthmodel: toEarthModel },
  changed: changeLine,
  edited(line, { earthModel }) {
    line.values.earthmodel ??= earthModel;
  },
  build: buildLine,
};
