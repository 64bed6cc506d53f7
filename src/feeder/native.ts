// The addon's power flow and series for feeders (native/binding/feeder*.cpp).
import { type Handle, nativeFunction, nativeJob } from '../addon/job.js';
import type { PackedFeeder } from './packed.js';

/** Verdict in native/unbalanced/solver.hpp. */
export const VERDICTS = ['solved', 'diverged', 'collapsed', 'hunting', 'singular'] as const;

export interface NativeFeederSettings {
  readonly method: string;
  readonly linearSolver: string;
  readonly tolerancePu: number;
  readonly maxIterations?: number;
  readonly maxControlRounds: number;
  readonly flat: boolean;
}

/** An element that the circuit or the method cannot take. */
export interface NativeFault {
  readonly fault: { readonly element: number; readonly kind: 'singular' | 'loop' };
}

type Columns<Name extends string, Values> = { readonly [Column in Name]: Values };

/** native/unbalanced/tables.hpp says what the rows of each column are. */
export interface NativeFeederFlow
  extends Columns<'vmPu' | 'vaDeg' | 'mismatchPu' | 'busBaseKv' | 'currentA' | 'currentDeg' | 'history', Float64Array>,
    Columns<
      'pFromMw' | 'qFromMvar' | 'pToMw' | 'qToMvar' | 'legMw' | 'legMvar' | 'legPu' | 'tapPu' | 'controlledV',
      Float64Array
    >,
    Columns<'curvePu' | 'curveMvar' | 'currentMatrix' | 'dropMatrix' | 'loadFlowMatrix', Float64Array>,
    Columns<'isPhase' | 'floats' | 'closed' | 'isInBand', Uint8Array>,
    Columns<'verdict' | 'iterations' | 'controlRounds' | 'maxMismatchPu' | 'lossesMw', number>,
    Columns<'fellBack' | 'usedKlu' | 'hasTurn', boolean> {
  readonly method: string;
}

export interface FeederFlowRequest {
  readonly feeder: PackedFeeder;
  readonly settings: NativeFeederSettings;
  readonly matrices: boolean;
  readonly qv?: { readonly device: number; readonly vmMaxPu: number; readonly vmMinPu: number };
}

export const feederFlowJob = nativeJob<FeederFlowRequest, NativeFeederFlow | NativeFault>('feederFlow');

export interface FeederSeriesRequest {
  readonly feeder: PackedFeeder;
  readonly settings: NativeFeederSettings;
  readonly columns: number;
  readonly rules: Float64Array;
  /** Of each element: the conductors whose current counts. */
  readonly phases: Float64Array;
}

export interface FeederRangeRequest extends Columns<'vmPu' | 'vaDeg' | 'maxCurrentA', boolean> {
  readonly series: Handle;
  readonly hours: Float64Array;
  readonly values: Float64Array;
}

/** SeriesTables in native/unbalanced/series.hpp, and what has been gathered over all ranges. */
export interface NativeFeederRange
  extends Columns<
      'minVmPu' | 'maxVmPu' | 'lossesMw' | 'sourceMw' | 'tapPu' | 'vmPu' | 'vaDeg' | 'maxCurrentA',
      Float64Array
    >,
    Columns<'lowestPu' | 'highestPu', Float64Array>,
    Columns<'minVmNode' | 'maxVmNode', Int32Array>,
    Columns<'verdict' | 'isSupplied', Uint8Array> {
  readonly method: string;
  readonly fallbacks: number;
}

export const createFeederSeries = nativeFunction<FeederSeriesRequest, Handle>('createFeederSeries');
export const feederSeriesJob = nativeJob<FeederRangeRequest, NativeFeederRange | NativeFault>('feederSeries');
