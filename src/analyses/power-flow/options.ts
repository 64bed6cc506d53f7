import { choice, flag, number, type Resolved, type TableFor } from '../../options.js';
import { LINEAR_SOLVERS, type LinearSolver, POWER_FLOW_METHODS, type PowerFlowMethod } from './methods.js';

/** How a power flow is solved. */
export interface PowerFlowSettings {
  /** Default `auto`. A method asked for by name is never swapped for another. */
  method?: PowerFlowMethod;
  /** Default `auto`: block LU, and KLU where its pivots grow. */
  linearSolver?: LinearSolver;
  /** Ignore stored voltages. A reference keeps its stored angle. */
  flat?: boolean;
  /** Keep generators within their reactive limits, by giving up voltage set points. */
  qLimits?: boolean;
  /** Share each island's imbalance among its generators, by `slackWeight`. */
  distributedSlack?: boolean;
  /** The largest power mismatch accepted at any bus. Default 1e-8. */
  tolerancePu?: number;
  /** By default the method's own limit. With `qLimits`, each round has as many. */
  maxIterations?: number;
}

const METHOD_NAMES = POWER_FLOW_METHODS.map(({ name }) => name);

export const POWER_FLOW_SETTINGS = {
  method: choice(METHOD_NAMES, 'auto', { help: 'how to solve; `busbar methods` describes each' }),
  linearSolver: choice(LINEAR_SOLVERS, 'auto', { help: LINEAR_SOLVERS.join(', ') }),
  flat: flag({ help: 'ignore stored voltages; a reference keeps its stored angle' }),
  qLimits: flag({ help: 'keep generators within their reactive limits' }),
  distributedSlack: flag({ help: "share each island's imbalance among its generators" }),
  tolerancePu: number(1e-8, { above: 0, max: 1, flag: 'tolerance', help: 'largest power mismatch at any bus, in pu' }),
  maxIterations: number(undefined, { whole: true, min: 1, max: 1e6, help: "default: the method's own limit" }),
} satisfies TableFor<PowerFlowSettings>;

export type ResolvedSettings = Resolved<typeof POWER_FLOW_SETTINGS>;
