// LoadShape and XYCurve.
import type { Shape } from '../../feeder/elements.js';
import type { ClassSpec, DssObject, Scope } from './object.js';
import { ScriptFault } from './syntax.js';

/** The shape named `default`, which every OpenDSS circuit has. */
export const DEFAULT_SHAPE = [
  0.677, 0.6256, 0.6087, 0.5833, 0.58028, 0.6025, 0.657, 0.7477, 0.832, 0.88, 0.94, 0.989, 0.985, 0.98, 0.9898, 0.999,
  1, 0.958, 0.936, 0.913, 0.876, 0.876, 0.828, 0.756,
];

const rows = (text: string, _: DssObject, scope: Scope): number[][] => scope.rows(text);
const binary = (kind: string) => (text: string, _: DssObject, scope: Scope) => scope.numbers(`${kind}="${text}"`);

function pointsOf(shape: DssObject, property: string): number[] | undefined {
  return shape.get<number[] | undefined>(property)?.slice(0, shape.number('npts') || undefined);
}

function normalize(shape: DssObject, property: string, base: number): void {
  const values = pointsOf(shape, property);
  const peak = base > 0 ? base : values?.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  shape.set({ [property]: values?.map((value) => value / (peak || 1)), useactual: false });
}

function changeShape(shape: DssObject, property: string): void {
  // With no interval, a file has the hour before each value.
  const hasHours = shape.number('interval') === 0;
  if (property === 'sinterval' || property === 'minterval') {
    shape.set({ interval: shape.number(property) / (property === 'sinterval' ? 3600 : 60) });
  } else if (property === 'pmult') {
    shape.set({ mult: shape.get('pmult') });
  } else if (property === 'csvfile' || property === 'pqcsvfile') {
    const names = [...(hasHours ? ['hour'] : []), 'mult', ...(property === 'pqcsvfile' ? ['qmult'] : [])];
    for (const [k, name] of names.entries())
      shape.set({ [name]: shape.get<number[][]>(property).map((row) => row[k]) });
  } else if (property === 'sngfile' || property === 'dblfile') {
    const every = (offset: number): number[] => shape.get<number[]>(property).filter((_, k) => k % 2 === offset);
    shape.set(hasHours ? { hour: every(0), mult: every(1) } : { mult: shape.get(property) });
  } else if (property === 'action' && shape.text('action')?.startsWith('n')) {
    normalize(shape, 'mult', shape.number('pbase'));
    normalize(shape, 'qmult', shape.number('qbase'));
  }
}

export const LOAD_SHAPE: ClassSpec = {
  properties: `npts= interval=1 mult[] hour[] mean stddev csvfile sngfile dblfile action$ qmult[] useactual=no pmax qmax
    sinterval= minterval= pbase=0 qbase=0 pmult[] pqcsvfile memorymapping interpolation! like`,
  parsers: { csvfile: rows, pqcsvfile: rows, sngfile: binary('sngfile'), dblfile: binary('dblfile') },
  changed: changeShape,
};

export function shapeOf(shape: DssObject): Shape {
  const p = pointsOf(shape, 'mult');
  if (!p) throw new ScriptFault(`its shape ${shape.name} has no values.`);
  const interval = shape.number('interval');
  const times = interval > 0 ? { intervalH: interval } : { hours: pointsOf(shape, 'hour') ?? [] };
  return { name: shape.name, p, q: pointsOf(shape, 'qmult'), ...times, isActual: shape.get('useactual') };
}

export const XY_CURVE: ClassSpec = {
  properties: 'npts= points[] yarray[] xarray[] csvfile sngfile! dblfile! x y xshift! yshift! xscale! yscale! like',
  parsers: { csvfile: rows },
  changed(curve, property) {
    if (property !== 'points' && property !== 'csvfile') return;
    const values = curve.get<number[] | number[][]>(property).flat();
    curve.set({ xarray: values.filter((_, k) => k % 2 === 0), yarray: values.filter((_, k) => k % 2 === 1) });
  },
};

/** Straight between the points, and on beyond the ends. */
export function curveAt(curve: DssObject, at: number): number {
  const [x = [], y = []] = [pointsOf(curve, 'xarray'), pointsOf(curve, 'yarray')];
  if (x.length === 0 || x.length !== y.length)
    throw new ScriptFault(`its curve ${curve.name} needs as many x as y values.`);
  if (x.length === 1) return y[0];
  let next = 1;
  while (next < x.length - 1 && x[next] < at) next++;
  return y[next - 1] + ((y[next] - y[next - 1]) * (at - x[next - 1])) / (x[next] - x[next - 1]);
}
