// The public API of optimal power flow.
export { withDispatch } from './dispatch.js';
export { type DynamicOpfOptions, dynamicOptimalPowerFlow } from './dynamic.js';
export type { DynamicOpfMethod, Trade } from './dynamic-options.js';
export type { DynamicOpfResult } from './dynamic-result.js';
export { type OpfOptions, type OpfResult, optimalPowerFlow } from './optimal-power-flow.js';
export type { LinearConstraint, OpfFormulation, OpfMethod, OpfStart } from './options.js';
export { writeSchedule } from './schedule-files.js';
