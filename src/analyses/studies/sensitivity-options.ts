import type { RunOptions } from '../../addon/job.js';
import { choice, flag, number, type Resolved, required, type TableFor } from '../../options.js';
import type { MethodInfo } from '../method.js';
import { type List, list, STUDY_SETTINGS, type StudySettings } from './settings.js';

/** kFactorMethodNames in native/studies/linear/factors.hpp has those but `adjoint`. */
export const SENSITIVITY_METHODS = [
  {
    name: 'auto',
    exact: false,
    summary: 'For DC factors nodal, or dual where a branch has no reactance; else adjoint',
  },
  { name: 'nodal', exact: false, summary: 'DC factors from the bus susceptance matrix' },
  { name: 'dual', exact: false, summary: 'DC factors from cycle flows, with one unknown for each loop' },
  { name: 'dual-qr', exact: false, summary: 'The dense QR form of dual, for small grids with positive reactances' },
  { name: 'adjoint', exact: true, summary: 'AC derivatives at the solution, from one transposed solve for each row' },
] as const satisfies readonly MethodInfo[];

const KINDS = ['ptdf', 'lodf', 'adjoint', 'loop-flow'] as const;
/** kQuantityNames and kControlNames in native/studies/adjoint.hpp. */
const QUANTITIES = ['vmPu', 'vaDeg', 'pFromMw', 'qFromMvar', 'pToMw', 'qToMvar', 'lossesMw'] as const;
const CONTROLS = ['pMw', 'qMvar', 'vmSetPu', 'tapRatio', 'shiftDeg'] as const;

export interface SensitivityOptions extends StudySettings, RunOptions {
  kind: (typeof KINDS)[number];
  /** Default `auto`. */
  method?: (typeof SENSITIVITY_METHODS)[number]['name'];
  /** Branch ids; for the adjoint of a voltage, bus ids. Default: all. */
  rows?: List<number>;
  /** Bus ids; for LODF and the adjoint to a tap, branch ids. Default: all. */
  columns?: List<number>;
  /** PTDF: the bus that takes up injections in its island. Default: the reference. */
  slackBus?: number;
  /** DC factors: take the slopes of the AC solution in place of those at no load. */
  hotStart?: boolean;
  /** PTDF and loop flow: open branches, such as tie switches, to close. */
  close?: List<number>;
  /** Loop flow: the buses of the contract path, from the seller to the buyer. */
  path?: List<number>;
  /** Adjoint: what responds. Default `pFromMw`. */
  of?: (typeof QUANTITIES)[number];
  /** Adjoint: what is changed; `pMw` and `qMvar` are injected. Default `pMw`. */
  to?: (typeof CONTROLS)[number];
}

const ids = (help: string) => list<number>('number', { placeholder: 'ids', help });

export const SENSITIVITY_SETTINGS = {
  kind: required(choice(KINDS, undefined, { help: KINDS.join(', ') })),
  method: choice(
    SENSITIVITY_METHODS.map(({ name }) => name),
    'auto',
    { help: 'how to solve; `busbar methods` describes each' },
  ),
  rows: ids('the branches, as 1,4,7; for the adjoint of a voltage, the buses (default: all)'),
  columns: ids('the buses; for lodf and the adjoint to a tap, the branches (default: all)'),
  slackBus: number(undefined, {
    placeholder: 'id',
    help: 'ptdf: the bus that takes up injections (default: the reference)',
  }),
  hotStart: flag({ help: 'take the slopes of the AC solution for DC factors' }),
  close: ids('ptdf and loop-flow: open branches to close'),
  path: ids('loop-flow: the buses of the contract path'),
  of: choice(QUANTITIES, undefined, { help: `adjoint: ${QUANTITIES.join(', ')} (default: pFromMw)` }),
  to: choice(CONTROLS, undefined, { help: `adjoint: ${CONTROLS.join(', ')} (default: pMw)` }),
  ...STUDY_SETTINGS,
} satisfies TableFor<Omit<SensitivityOptions, keyof RunOptions>>;

export type SensitivitySettings = Resolved<typeof SENSITIVITY_SETTINGS> & RunOptions;
