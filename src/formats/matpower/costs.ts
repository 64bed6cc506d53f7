// A row of gencost: model, startup, shutdown, n, then n coefficients (highest power first) or n points.
import type { Cost } from '../../network/rows.js';

const PIECEWISE = 1;
const POLYNOMIAL = 2;

/** The cost, or what is wrong with the row. */
export function costFromRow(row: Float64Array): Cost | string {
  const model = row[0];
  const count = row[3];
  if (model !== PIECEWISE && model !== POLYNOMIAL) return `the cost model is ${model}; it must be 1 or 2.`;
  const length = 4 + (model === PIECEWISE ? 2 * count : count);
  if (!Number.isInteger(count) || count < 0 || length > row.length) {
    return `the cost row is too short for its ${count} ${model === PIECEWISE ? 'points' : 'coefficients'}.`;
  }
  const events = { startup: row[1], shutdown: row[2] };
  if (model === POLYNOMIAL) {
    const coefficients: number[] = [];
    for (let k = length - 1; k >= 4; k--) coefficients.push(row[k]);
    return Object.freeze({ kind: 'polynomial', coefficients: Object.freeze(coefficients), ...events });
  }
  const points = Array.from({ length: count }, (_, k) => Object.freeze([row[4 + 2 * k], row[5 + 2 * k]] as const));
  return Object.freeze({ kind: 'piecewise', points: Object.freeze(points), ...events });
}

/** No cost is written as a cost of zero. */
export function costToRow(cost: Cost | undefined): number[] {
  const events = [cost?.startup ?? 0, cost?.shutdown ?? 0];
  if (cost?.kind === 'piecewise') return [PIECEWISE, ...events, cost.points.length, ...cost.points.flat()];
  const coefficients = cost?.coefficients ?? [0];
  return [POLYNOMIAL, ...events, coefficients.length, ...coefficients.toReversed()];
}
