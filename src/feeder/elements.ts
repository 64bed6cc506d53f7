// The elements of a feeder, as users give them. fields.ts checks them and holds their defaults.

/**
 * A bus and the nodes that an element's conductors land on, as in `671.1.3`. Node 0 is the earth. Without nodes the
 * phases land on 1, 2, 3 and so on, and a neutral on the earth. Letter case does not matter.
 */
export type Terminal = string;

/** One phase in delta lies between its two nodes. */
export type Connection = 'wye' | 'delta';
export type Matrix = readonly (readonly number[])[];

export interface Named {
  /** Unique among its kind, in any letter case. */
  name: string;
}

export interface Switchable extends Named {
  inService?: boolean;
}

/** A bus exists once a terminal names it. It needs a row only for these. */
export interface FeederBus extends Named {
  /** Line to line. By default the nearest of the feeder's `voltageBasesKv` to its voltage at no load. */
  baseKv?: number;
  x?: number;
  y?: number;
  /** The rod between the neutral and the earth conductor of the earthed lines here. */
  rodOhm?: number;
}

/** Balanced voltages behind an impedance. */
export interface FeederSource extends Switchable {
  bus: Terminal;
  /** Its star point; by default the earth. */
  to?: Terminal;
  phases?: number;
  /** Line to line; for one phase, across it. */
  kv: number;
  vmPu?: number;
  vaDeg?: number;
  /** Sequence impedances. The zero sequence defaults to the positive; all zero is an ideal source. */
  r1Ohm?: number;
  x1Ohm?: number;
  r0Ohm?: number;
  x0Ohm?: number;
}

/** `sequenceLineType` and `geometryLineType` give these from other data. */
export interface LineType extends Named {
  rOhmPerKm: Matrix;
  xOhmPerKm: Matrix;
  cNfPerKm?: Matrix;
  /** So many conductors have nodes; the rest are earthed at both ends, which is Kron's reduction. Default: all. */
  phases?: number;
  /** Its five conductors are three phases, a neutral and the earth. See the `neutralModel` option. */
  hasEarthConductor?: boolean;
  ratingA?: number;
}

/** A conductor that is cut off from its bus. */
export interface Opening {
  /** Counted from 1. */
  terminal: number;
  /** Counted from 1. By default all the phases. */
  conductor?: number;
}

export interface FeederLine extends Switchable {
  from: Terminal;
  to: Terminal;
  /** The name of a line type. Without one it is a switch, of `phases` conductors. */
  type?: string;
  lengthKm?: number;
  phases?: number;
  ratingA?: number;
  open?: readonly Opening[];
}

/** In series from `bus` to `to`; without `to`, a shunt. */
export interface Reactor extends Switchable {
  bus: Terminal;
  to?: Terminal;
  phases?: number;
  connection?: Connection;
  /** Of each phase, or a matrix over the phases. */
  rOhm?: number | Matrix;
  xOhm: number | Matrix;
  parallelOhm?: number;
  open?: readonly Opening[];
}

export interface CapacitorStep {
  kvar: number;
  /** In series with each phase. */
  rOhm?: number;
  xOhm?: number;
  closed?: boolean;
}

export interface Capacitor extends Switchable {
  bus: Terminal;
  /** The far side of a wye bank: an unearthed star point, or another bus. */
  to?: Terminal;
  phases?: number;
  connection?: Connection;
  /** Line to line; for one phase, across it. */
  kv: number;
  steps: readonly CapacitorStep[];
}

export interface Winding {
  /** A centre-tapped secondary is two windings, as `x.1.0` and `x.0.2`. */
  bus: Terminal;
  connection?: Connection;
  /** Line to line; for one phase, across the winding. */
  kv: number;
  rPercent?: number;
  /** Its lag behind the first winding, in steps of 30 degrees. Default 0, or 1 between a wye and a delta. */
  clock?: number;
  tapPu?: number;
  minTapPu?: number;
  maxTapPu?: number;
  tapSteps?: number;
  /** From a wye's star node to earth. */
  neutralROhm?: number;
  neutralXOhm?: number;
}

/** An open bank is two transformers of one phase. */
export interface FeederTransformer extends Switchable {
  phases?: number;
  kva: number;
  windings: readonly Winding[];
  /** Between the windings (1,2), (1,3), ... (2,3), ... */
  xPercent: readonly number[];
  noLoadLossPercent?: number;
  magnetizingPercent?: number;
  /** A reactor to earth of so many millionths of `kva`, which keeps an unearthed winding near earth. Default 1. */
  antiFloatPpm?: number;
  open?: readonly Opening[];
}

/** The shapes that a series may follow, by name. */
interface Shaped {
  daily?: string;
  yearly?: string;
  duty?: string;
  /** Takes no notice of shapes, or of the feeder's `loadScale` and `generationScale`. */
  isFixed?: boolean;
  /** Follows its shapes, but not those scales. */
  isExempt?: boolean;
}

export interface Device extends Switchable, Shaped {
  bus: Terminal;
  phases?: number;
  connection?: Connection;
  /** Line to line; for one phase, across it. */
  kv: number;
  /** Of all phases together. */
  kw: number;
  kvar?: number;
  /** Outside this band it turns into an impedance, by OpenDSS's rules. By default there is no band. */
  vmMinPu?: number;
  vmMaxPu?: number;
}

/** OpenDSS's models 1 to 8, in their order. */
export const LOAD_MODELS = [
  'power',
  'impedance',
  'motor',
  'exponential',
  'current',
  'fixed-q',
  'fixed-reactance',
  'zip',
] as const;

export interface FeederLoad extends Device {
  model?: (typeof LOAD_MODELS)[number];
  /** Below this it is its nominal impedance. A feeder that sinks so low has collapsed. */
  vmLowPu?: number;
  /** For `exponential`. */
  pExponent?: number;
  qExponent?: number;
  /** For `zip`: the impedance, current and power shares of P, then those of Q. */
  zip?: readonly number[];
  /** The voltage below which it drops out. */
  dropoutPu?: number;
}

export const GENERATOR_MODELS = ['power', 'impedance', 'fixed-q', 'fixed-reactance', 'current-limited'] as const;
/** After the first, in the order of VarMode in native/unbalanced/circuit.hpp. */
export const GENERATOR_CONTROLS = ['none', 'voltage', 'volt-var', 'balanced'] as const;

export interface FeederGenerator extends Device {
  model?: (typeof GENERATOR_MODELS)[number];
  /**
   * `voltage` holds `vmSetPu` and `volt-var` follows `curve`, with equal power on each phase. `balanced` holds three
   * equal voltages to earth, 120 degrees apart, with whatever power each phase needs, and has no limits.
   */
  control?: (typeof GENERATOR_CONTROLS)[number];
  /** What it measures. Default: the mean of its phases' magnitudes. */
  senses?: 'mean' | 'positive-sequence';
  vmSetPu?: number;
  minKvar?: number;
  maxKvar?: number;
  /** `[vmPu, kvar]` points, by rising voltage. */
  curve?: readonly (readonly [number, number])[];
}

/** A phase counted from 1, or a choice among all. */
export type PhaseChoice = number | 'highest' | 'lowest' | 'mean';

/** In volts on the voltage transformer's secondary. */
export interface RegulatorSetting {
  targetV?: number;
  bandV?: number;
  /** Line-drop compensation, at the current transformer's rated current: by `rV` and `xV`, or by `zV` alone. */
  rV?: number;
  xV?: number;
  zV?: number;
}

/** In the order of ReverseMode in native/unbalanced/circuit.hpp. */
export const REVERSE_MODES = ['ignore', 'regulate', 'neutral', 'cogeneration'] as const;

export interface Regulator extends Switchable, RegulatorSetting {
  transformer: string;
  /** The winding that it measures, and the one whose tap it moves, counted from 1. Both default to 2. */
  winding?: number;
  tapWinding?: number;
  phase?: PhaseChoice;
  ptRatio?: number;
  ctPrimaryA?: number;
  /** Controls with a shorter delay act first. */
  delayS?: number;
  /** 0 holds the tap. */
  maxStepsAtOnce?: number;
  /** The highest voltage allowed at the regulator itself. */
  limitV?: number;
  remoteBus?: Terminal;
  remotePtRatio?: number;
  /** What it does when more than `reverseKw` flows backward. */
  reverseMode?: (typeof REVERSE_MODES)[number];
  reverse?: RegulatorSetting;
  reverseKw?: number;
  reverseDelayS?: number;
}

/** In the order of SwitchedBy in native/unbalanced/circuit.hpp. */
export const SWITCHED_BY = ['current', 'voltage', 'kvar', 'power-factor', 'time'] as const;

export interface CapacitorControl extends Switchable {
  capacitor: string;
  /** What it watches, as `line.NAME`, `transformer.NAME`, `reactor.NAME`, `capacitor.NAME` or `source.NAME`. */
  element: string;
  terminal?: number;
  by: (typeof SWITCHED_BY)[number];
  /** Secondary amperes or volts, kvar, a power factor (negative if leading), or hours of the day. */
  on: number;
  off: number;
  ptRatio?: number;
  ctRatio?: number;
  ptPhase?: PhaseChoice;
  ctPhase?: PhaseChoice;
  /** Outside these secondary volts the voltage overrides all else. */
  minV?: number;
  maxV?: number;
  /** Where that voltage is measured, if not at the element. */
  voltageBus?: Terminal;
  onDelayS?: number;
  offDelayS?: number;
  deadTimeS?: number;
  /** By power factor it closes only for more reactive power than this share of its own. */
  leastShare?: number;
}

/** Multipliers over time. The first holds one interval after midnight, and they repeat. */
export interface Shape extends Named {
  p: readonly number[];
  /** By default `p`. */
  q?: readonly number[];
  intervalH?: number;
  /** For uneven intervals: the time of each point. Between them it is interpolated. */
  hours?: readonly number[];
  /** The values are kW and kvar, not multipliers. */
  isActual?: boolean;
}
