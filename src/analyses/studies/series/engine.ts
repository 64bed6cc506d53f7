// What a series needs of one kind of network. The loop, the inputs and the outputs around it serve every kind.
import type { RunOptions } from '../../../addon/job.js';
import type { ProfileFrame } from '../../../formats/profiles.js';
import type { SeriesSettings } from './options.js';
import type { SeriesResult, Steps } from './result.js';

export type Ids = Float64Array | readonly string[];

export interface SeriesModel {
  /** What can be kept of each element, as TABLE.FIELD. */
  readonly columns: readonly string[];
  /** The ids of a table that profiles name, such as `load`; undefined if there is no such table. */
  targetIds(table: string): Ids | undefined;
  /** `columns` are among the model's own. */
  open(frame: ProfileFrame, columns: readonly string[], settings: SeriesSettings): Promise<SeriesEngine>;
}

/** A study that has been set up, and is run as ranges of steps. */
export interface SeriesEngine {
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
  solve(blocks: readonly Float64Array[], first: number, count: number, run: RunOptions): Promise<Omit<Steps, 'time'>>;
  /** Copies a column of the last range. */
  take(column: string, into: Float64Array): void;
  /** What has been gathered over all ranges so far. */
  totals(): Pick<SeriesResult, 'handedOver' | 'busExtremes' | 'branchExtremes'>;
  close(): void;
}
