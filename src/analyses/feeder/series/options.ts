import type { RunOptions } from '../../../addon/job.js';
import type { ShapeKind } from '../../../feeder/feeder.js';
import { choice, flag, number, other, type TableFor } from '../../../options.js';
import { SERIES_SETTINGS, type SeriesOptions } from '../../studies/series/options.js';
import { FEEDER_FLOW_SETTINGS, type FeederFlowSettings } from '../options.js';
import type { FeederSeriesChunk } from './result.js';

export interface FeederSeriesOptions
  extends Pick<FeederFlowSettings, 'method' | 'linearSolver' | 'tolerancePu' | 'maxIterations' | 'holdControls'>,
    Pick<SeriesOptions, 'columns' | 'encoding' | 'dateOrder' | 'out'>,
    RunOptions {
  /** Without profiles: which shapes to follow, and for how long. The feeder's settings give the defaults. */
  shapes?: ShapeKind;
  steps?: number;
  stepH?: number;
  /** Also find each node's lowest and highest voltage. */
  extremes?: boolean;
  /** Takes the steps as they finish, with their columns, which are then not kept. A promise holds the study back. */
  onChunk?: (chunk: FeederSeriesChunk) => void | Promise<void>;
}

const { method, linearSolver, tolerancePu, maxIterations, holdControls } = FEEDER_FLOW_SETTINGS;
const { columns, encoding, dateOrder, out } = SERIES_SETTINGS;

export const FEEDER_SERIES_SETTINGS = {
  method,
  linearSolver,
  tolerancePu,
  maxIterations,
  holdControls,
  shapes: choice(['daily', 'yearly', 'duty'], undefined, { help: "a feeder's own shapes: daily, yearly or duty" }),
  steps: number(undefined, { whole: true, min: 1, help: 'how many steps of those shapes' }),
  stepH: number(undefined, { above: 0, flag: 'step-hours', help: 'the length of each' }),
  columns,
  extremes: flag(),
  encoding,
  dateOrder,
  out,
  onChunk: other<NonNullable<FeederSeriesOptions['onChunk']>>('a function', (value) => typeof value === 'function'),
} satisfies TableFor<Omit<FeederSeriesOptions, keyof RunOptions>>;
