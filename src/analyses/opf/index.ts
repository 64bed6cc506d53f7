// The public API of optimal power flow.
export { withDispatch } from './dispatch.js';
export { type OpfOptions, type OpfResult, optimalPowerFlow } from './optimal-power-flow.js';
export type { LinearConstraint, OpfFormulation, OpfMethod, OpfStart } from './options.js';
