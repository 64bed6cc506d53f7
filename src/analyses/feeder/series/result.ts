import type { ScenarioStatus } from '../../studies/scenarios.js';
import type { SeriesChunkOf, SeriesResultOf } from '../../studies/series/result.js';

/** One row for each step. Figures are NaN, and names empty, where it diverged. */
export interface FeederSummaries {
  /** A collapse, and controls that do not settle, count as `diverged` too. */
  readonly status: ScenarioStatus[];
  /** Over the phases. */
  readonly minVmPu: Float64Array;
  readonly minVmNode: string[];
  readonly maxVmPu: Float64Array;
  readonly maxVmNode: string[];
  readonly lossesMw: Float64Array;
  readonly sourceMw: Float64Array;
}

export interface FeederTotals {
  /** The steps at which `auto` turned to Newton's method. */
  readonly handedOver: number;
  /** The last tap, and the steps moved after the first solution. */
  readonly regulators: { readonly id: string[]; readonly tap: Float64Array; readonly tapChanges: Float64Array };
  /** With `extremes`. */
  readonly nodeExtremes?: { readonly id: string[]; readonly minVmPu: Float64Array; readonly maxVmPu: Float64Array };
}

export type FeederSeriesChunk = SeriesChunkOf<FeederSummaries, readonly string[]>;
export type FeederSeriesResult = SeriesResultOf<FeederSummaries, readonly string[]> & FeederTotals;
