import type { MethodInfo } from '../method.js';

/** native/power_flow/method.cpp has the same names. */
export const POWER_FLOW_METHODS = [
  { name: 'auto', exact: true, summary: 'Newton with step control, kept factors, and sturdier starts when needed' },
  { name: 'newton', exact: true, summary: 'Textbook Newton on the polar power mismatch' },
  { name: 'dc', exact: false, summary: 'Lossless active flows at 1 pu, from one linear solve' },
] as const satisfies readonly MethodInfo[];

export type PowerFlowMethod = (typeof POWER_FLOW_METHODS)[number]['name'];

/** kSolverNames in native/sparse/linear_solver.hpp. */
export const LINEAR_SOLVERS = ['auto', 'block-lu', 'klu'] as const;
export type LinearSolver = (typeof LINEAR_SOLVERS)[number];
