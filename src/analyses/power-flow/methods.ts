import type { MethodInfo } from '../method.js';

/** native/power_flow/method.cpp has the same names. */
export const POWER_FLOW_METHODS = [
  { name: 'auto', exact: true, summary: 'Newton with step control, kept factors, and sturdier starts when needed' },
  { name: 'newton', exact: true, summary: 'Textbook Newton on the polar power mismatch' },
  { name: 'dc', exact: false, summary: 'Lossless active flows at 1 pu, from one linear solve' },
  { name: 'linear', exact: false, summary: 'Loads as impedances, and one complex solve' },
  { name: 'linear-doubled', exact: false, summary: 'The same solve in real arithmetic, at twice the size' },
  { name: 'linear-iterative', exact: false, summary: 'Linear solves, with the impedances updated until they settle' },
  { name: 'linear-pv', exact: false, summary: 'The same, steering the reactive power of PV buses; slow and unstable' },
  { name: 'linear-real', exact: false, summary: 'Magnitudes alone, from the real part of the admittances' },
  { name: 'linear-resistive', exact: false, summary: 'Magnitudes alone, from the resistances' },
  { name: 'linear-newton', exact: true, summary: 'Textbook Newton, started from one linear solve' },
] as const satisfies readonly MethodInfo[];

export type PowerFlowMethod = (typeof POWER_FLOW_METHODS)[number]['name'];

/** kSolverNames in native/sparse/linear_solver.hpp. */
export const LINEAR_SOLVERS = [
  'auto',
  'block-lu',
  'klu',
  'cholesky-rcm',
  'cholesky-amd',
  'ldlt-rcm',
  'ldlt-amd',
  'lu-rcm',
  'cg-ic0',
  'cg-ict',
  'cg-amg',
  'bicgstab-ilu0',
  'bicgstab-ilut',
  'bicgstab-amg',
  'gmres-ilu0',
  'gmres-ilut',
  'gmres-amg',
  'amg',
] as const;
export type LinearSolver = (typeof LINEAR_SOLVERS)[number];
