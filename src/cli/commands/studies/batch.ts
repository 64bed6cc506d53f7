// What the commands for batches share.
import type { StatusCounts } from '../../../analyses/studies/scenarios.js';
import { BusbarError } from '../../../errors.js';
import { counted, duration, grouped } from '../../text.js';

/** After Ctrl-C, the scenarios that were finished are the result. */
export function orFinished<Result>(study: Promise<Result>): Promise<Result> {
  return study.catch((error: unknown) => {
    if (error instanceof BusbarError && error.code === 'CANCELLED' && error.result) return error.result as Result;
    throw error;
  });
}

interface Batch {
  readonly complete: boolean;
  readonly method: string;
  readonly counts: StatusCounts;
  readonly timing: { readonly solveMs: number };
}

export function describeCounts({ complete, method, counts, timing }: Batch, noun: string): string {
  const total = counted(counts.solved + counts.islanded + counts.diverged, noun);
  const parts = Object.entries(counts).flatMap(([status, count]) => (count > 0 ? `${grouped(count)} ${status}` : []));
  return `${complete ? '' : 'Stopped after '}${total} by ${method} in ${duration(timing.solveMs)}: ${parts.join(', ') || 'nothing to do'}.`;
}

/** Up to `count` rows with the highest scores, highest first. NaN is no score. */
export function highest(length: number, score: (row: number) => number, count = 1): number[] {
  const best: { row: number; value: number }[] = [];
  for (let row = 0; row < length; row++) {
    const value = score(row);
    if (!(value > (best[count - 1]?.value ?? -Infinity))) continue;
    best.push({ row, value });
    best.sort((a, b) => b.value - a.value).splice(count);
  }
  return best.map(({ row }) => row);
}

/** Makes the row for the step with the highest of some values, or with `sign` -1 the lowest; none if no step has one. */
export function extremeRows(timeAt: (step: number) => number | string) {
  return (label: string, values: Float64Array, sign: number, words: (step: number) => string): string[][] =>
    highest(values.length, (step) => sign * values[step]).map((step) => [label, words(step), `time ${timeAt(step)}`]);
}
