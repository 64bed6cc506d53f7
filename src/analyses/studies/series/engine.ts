// What a series needs of one kind of network. The loop, the inputs and the outputs around it serve every kind.
import type { RunOptions } from '../../../addon/job.js';
import type { ProfileFrame } from '../../../formats/profiles.js';
import type { NetworkSummaries, NetworkTotals } from './result.js';

export type Ids = Float64Array | readonly string[];

export interface SeriesModel<Summaries = NetworkSummaries, Totals = NetworkTotals> {
  /** What can be kept of each element, as TABLE.FIELD. */
  readonly columns: readonly string[];
  /** `columns` are among the model's own. */
  open(frame: ProfileFrame, columns: readonly string[]): Promise<SeriesEngine<Summaries, Totals>>;
}

/** A study that has been set up, and is run as ranges of steps. */
export interface SeriesEngine<Summaries = unknown, Totals = unknown> {
  readonly method: string;
  readonly warnings: readonly string[];
  /** Ranges that begin at its multiples give the same bits however the study is cut. It is one thread's task. */
  readonly group: number;
  /** About how many numbers a step takes to solve, to size the ranges. */
  readonly size: number;
  /** The ids of each table that has columns. */
  readonly ids: Readonly<Record<string, Ids>>;
  /**
   * Copies `blocks` before it returns. Each holds `count` rows, and side by side they have a value for each target.
   */
  solve(blocks: readonly Float64Array[], first: number, count: number, run: RunOptions): Promise<Summaries>;
  /** Copies a column of the last range. */
  take(column: string, into: Float64Array): void;
  /** What has been gathered over all ranges so far. */
  totals(): Totals;
  close(): void;
}
