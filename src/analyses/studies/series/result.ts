import type { ScenarioSummaries, StatusCounts } from '../scenarios.js';

/** By table, its `id` and the chosen columns: `values.buses.vmPu[step * values.buses.id.length + row]`. */
export type ScenarioValues<Id = Float64Array> = {
  readonly [table: string]: { readonly id: Id } & { readonly [column: string]: Float64Array };
};

/** What every kind of network says of each step. */
export type StepBasics = Pick<ScenarioSummaries, 'status' | 'lossesMw'>;

export type Steps<Summaries> = Summaries & {
  /** An index as numbers, and dates as ISO text. */
  readonly time: Float64Array | string[];
};

export interface NetworkSummaries extends ScenarioSummaries {
  /** With `bounds`: the iteration contracts at the solution if this is below 1. */
  readonly contraction?: Float64Array;
  /** With `bounds`: for constant powers a solution is certain if this is at most 1. */
  readonly solvability?: Float64Array;
}

/** Consecutive steps. The memory of `values` is used again for the next chunk. */
export interface SeriesChunkOf<Summaries, Id> {
  /** The number of the first, counted from 0. */
  readonly first: number;
  readonly steps: Steps<Summaries>;
  readonly values: ScenarioValues<Id>;
}

export interface SeriesResultOf<Summaries, Id> {
  readonly analysis: 'series';
  /** Whether every step was solved. */
  readonly converged: boolean;
  /** False in the result that a cancelled study leaves, which has the finished steps. */
  readonly complete: boolean;
  readonly method: string;
  readonly counts: StatusCounts;
  /** Over the solved steps. */
  readonly energyLossesMwh: number;
  /** The leading shape of the inputs; steps are in its row-major order. */
  readonly shape: readonly number[];
  readonly warnings: readonly string[];
  readonly timing: { readonly solveMs: number };
  /** With `out`. */
  readonly files?: readonly string[];
  readonly steps: Steps<Summaries>;
  /** With `columns`, unless they were streamed. NaN at a step that diverged. */
  readonly values?: ScenarioValues<Id>;
}

export interface NetworkTotals {
  /** The steps that left the batch for the single power flow. */
  readonly handedOver: number;
  /** With `extremes`. `violations` counts steps. */
  readonly busExtremes?: Record<'id' | 'minVmPu' | 'maxVmPu', Float64Array> & { violations: Int32Array };
  readonly branchExtremes?: Record<'id' | 'maxLoadingPercent', Float64Array> & { violations: Int32Array };
}

export type SeriesChunk = SeriesChunkOf<NetworkSummaries, Float64Array>;
export type SeriesResult = SeriesResultOf<NetworkSummaries, Float64Array> & NetworkTotals;
