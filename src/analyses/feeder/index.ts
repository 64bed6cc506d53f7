// The public API of unbalanced feeders.
export type { Collection } from '../../feeder/collection.js';
export type {
  Capacitor,
  CapacitorControl,
  FeederBus,
  FeederGenerator,
  FeederLine,
  FeederLoad,
  FeederSource,
  FeederTransformer,
  LineType,
  Reactor,
  Regulator,
  Shape,
  Winding,
} from '../../feeder/elements.js';
export { Feeder, type FeederSettings } from '../../feeder/feeder.js';
export {
  type GeometryData,
  geometryLineType,
  rodOhm,
  type SequenceData,
  sequenceLineType,
} from '../../feeder/line-types.js';
export { readFeeder, writeFeeder } from '../../formats/feeder-files.js';
export type { FeederMethod } from './methods.js';
export type { BibcMatrices, FeederFlowOptions } from './power-flow.js';
export { type QvCurveOptions, type QvCurveResult, qvCurve } from './qv-curve.js';
export type { FeederFlowResult } from './result.js';
export type { FeederSeriesOptions } from './series/options.js';
export type { FeederSeriesChunk, FeederSeriesResult } from './series/result.js';
