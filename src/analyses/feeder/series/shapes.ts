// A feeder's own load shapes as the inputs of a series.
import { BusbarError } from '../../../errors.js';
import type { Feeder, RowOf, ShapeKind } from '../../../feeder/feeder.js';
import type { DeviceRow } from '../../../feeder/lower.js';
import { spanH, valueAt } from '../../../feeder/shapes.js';
import { assertStepCount, type Inputs } from '../../studies/series/inputs.js';
import { type RulesOf, statedQ, unscaled } from './power-rules.js';

type Shape = RowOf<'shapes'>;

export interface ShapeChoice {
  readonly shapes?: ShapeKind;
  readonly steps?: number;
  readonly stepH?: number;
}

/** What the options leave open comes from the feeder's settings, and then from the shapes themselves. */
export function shapeInputs(feeder: Feeder, given: ShapeChoice): { inputs: Inputs; rulesOf: RulesOf } {
  const { settings } = feeder;
  const rows = [...feeder.loads, ...feeder.generators].filter(({ inService, isFixed }) => inService && !isFixed);
  const kinds = ['yearly', 'daily', 'duty'] as const;
  const kind = given.shapes ?? settings.shapes ?? kinds.find((name) => rows.some((row) => row[name])) ?? 'daily';
  const shapeOf = (row: DeviceRow): Shape | undefined => {
    const name = row[kind] ?? row.daily;
    return name === undefined || row.isFixed ? undefined : feeder.shapes.find(name);
  };
  const used = [...new Set(rows.flatMap((row) => shapeOf(row) ?? []))];
  if (used.length === 0) {
    throw new BusbarError('INVALID_ARGUMENT', `no load or generator of ${feeder.name} has a ${kind} shape.`, {
      remedy: 'Give profiles.',
    });
  }
  const finestH = used.reduce((least, shape) => Math.min(least, spanH(shape) / shape.p.length || 1), Infinity);
  const longestH = used.reduce((most, shape) => Math.max(most, spanH(shape)), 0);
  const isOwnPeriod = given.shapes === undefined || given.shapes === settings.shapes;
  const stepH = given.stepH ?? ((isOwnPeriod && settings.stepH) || finestH);
  const ownSteps = isOwnPeriod && given.stepH === undefined && settings.steps;
  const steps = given.steps ?? (ownSteps || Math.max(1, Math.round(longestH / stepH)));
  assertStepCount(steps);

  const columns: { shape: Shape; values: readonly number[] }[] = [];
  const columnsOf = new Map(
    used.map((shape) => [shape, [shape.p, shape.q].map((values) => values && columns.push({ shape, values }) - 1)]),
  );
  const time = Float64Array.from({ length: steps }, (_, step) => (step + 1) * stepH);
  const inputs: Inputs = {
    shape: [steps],
    steps,
    targets: columns.map(({ shape: { name } }) => ({ name, table: 'shape', id: name, field: 'scale' })),
    time,
    stepHours: new Float64Array(steps).fill(stepH),
    warnings: [],
    place: {},
    async *blocks(size) {
      for (let first = 0; first < steps; first += size) {
        const hours = time.subarray(first, first + size);
        const block = new Float64Array(hours.length * columns.length);
        for (const [column, { shape, values }] of columns.entries()) {
          for (let step = 0; step < hours.length; step++)
            block[step * columns.length + column] = valueAt(shape, values, hours[step]);
        }
        yield [block];
      }
    },
  };

  const rulesOf: RulesOf = (device) => {
    const { row, scale } = device;
    const shape = shapeOf(row);
    const [p, q] = (shape && columnsOf.get(shape)) ?? [];
    if (!shape?.isActual) return [{ factor: row.kw * scale, columns: [p] }, statedQ(device, [q ?? p])];
    const unit = unscaled(device);
    // Actual kW without kvar keep the stated power factor.
    const reactive =
      q === undefined ? { factor: row.kw && (unit * row.kvar) / row.kw, columns: [p] } : { factor: unit, columns: [q] };
    return [{ factor: unit, columns: [p] }, reactive];
  };
  return { inputs, rulesOf };
}
