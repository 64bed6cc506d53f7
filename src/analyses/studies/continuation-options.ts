import type { RunOptions } from '../../addon/job.js';
import { Network } from '../../network/network.js';
import { flag, other, type TableFor } from '../../options.js';
import type { MethodInfo } from '../method.js';
import { type List, list, STUDY_SETTINGS, type StudySettings } from './settings.js';

export const CONTINUATION_METHODS = [
  { name: 'pseudo-arclength', exact: true, summary: 'Tangent predictor and Newton corrector, through the nose' },
] as const satisfies readonly MethodInfo[];

/** By default every load's P and Q and every generator's P grow in proportion to the load factor. */
export interface ContinuationOptions extends StudySettings, RunOptions {
  /** Only these loads grow, and the slack supplies them unless `generators` are given too. */
  loads?: List<number>;
  /** Only these generators grow: together by as much as the loads do, and each in proportion to its output. */
  generators?: List<number>;
  /** Instead: the same network at the load factor 2. Only the powers of its loads, generators and storage count. */
  target?: Network;
  /** Follow the lower half of the curve back to the starting load, instead of a little way past the nose. */
  fullCurve?: boolean;
  /** The buses whose voltages along the curve are kept. Default: the five weakest. */
  buses?: List<number>;
}

const ids = (help: string) => list<number>('number', { placeholder: 'ids', help });

export const CONTINUATION_SETTINGS = {
  ...STUDY_SETTINGS,
  loads: ids('the loads that grow, as 4,8,9 (default: all loads and generators)'),
  generators: ids('the generators that supply them (default with --loads: the slack)'),
  target: other<Network>('a Network', (value) => value instanceof Network),
  fullCurve: flag({ help: 'follow the lower half of the curve too' }),
  buses: ids('the buses whose voltages along the curve are kept (default: the five weakest)'),
} satisfies TableFor<Omit<ContinuationOptions, keyof RunOptions>>;
