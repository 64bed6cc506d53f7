// Reductions that keep a page small, whatever the size of the result. All of them pass over NaN.
import type { Numbers } from './page.js';

export type Score = (row: number) => number;

export interface Ranking {
  /** How many rows score above the floor, and the highest of them, highest first. */
  readonly count: number;
  readonly rows: number[];
}

/** One pass, in memory of the order of `most`. */
export function rank(length: number, score: Score, most: number, floor = -Infinity): Ranking {
  const best: { row: number; value: number }[] = [];
  const trim = (): unknown => best.sort((a, b) => b.value - a.value || a.row - b.row).splice(most);
  let [count, threshold] = [0, floor];
  for (let row = 0; row < length; row++) {
    const value = score(row);
    if (value > floor) count++;
    if (!(value > threshold) || best.push({ row, value }) < 2 * most) continue;
    trim();
    threshold = best[most - 1].value;
  }
  trim();
  return { count, rows: best.map(({ row }) => row) };
}

/** The least and the greatest finite value; NaN if there is none. */
export function extent(values: Numbers): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value < low && value > -Infinity) low = value;
    if (value > high && value < Infinity) high = value;
  }
  return low <= high ? [low, high] : [Number.NaN, Number.NaN];
}

export function sum(values: Numbers): number {
  let total = 0;
  for (let row = 0; row < values.length; row++) total += values[row] || 0;
  return total;
}

export function ascending(values: Numbers): Float64Array {
  return Float64Array.from(values).filter(Number.isFinite).sort();
}

export function quantile(sorted: Float64Array, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN;
}

/** Up to about 60 bins of a round width. */
export function histogram(values: Numbers): { centres: Float64Array; counts: Float64Array; width: number } {
  const [low, high] = extent(values);
  const least = Math.max((high - low) / 60, 1e-6 * Math.abs(high)) || 1;
  const decade = 10 ** Math.floor(Math.log10(least));
  const width = decade * ([1, 2, 5].find((step) => step * decade >= least) ?? 10);
  const first = Math.floor(low / width);
  const counts = new Float64Array(Math.floor(high / width) - first + 1 || 0);
  for (let row = 0; row < values.length; row++)
    if (Number.isFinite(values[row])) counts[Math.floor(values[row] / width) - first]++;
  return { centres: counts.map((_, bin) => (first + bin + 0.5) * width), counts, width };
}

/** About `most` rows, in order, among them every column's peaks and troughs. */
export function outline(columns: readonly Numbers[], length: number, most: number): number[] {
  if (length <= most) return Array.from({ length }, (_, row) => row);
  const stride = Math.ceil((2 * columns.length * length) / most);
  const rows = new Set([0, length - 1]);
  for (const values of columns) {
    for (let begin = 0; begin < length; begin += stride) {
      let [low, high] = [begin, begin];
      for (let row = begin; row < Math.min(begin + stride, length); row++) {
        if (values[row] < values[low] || Number.isNaN(values[low])) low = row;
        if (values[row] > values[high] || Number.isNaN(values[high])) high = row;
      }
      rows.add(low).add(high);
    }
  }
  return [...rows].sort((a, b) => a - b);
}

export function pick<Value>(values: ArrayLike<Value>, rows: readonly number[]): Value[] {
  return rows.map((row) => values[row]);
}
