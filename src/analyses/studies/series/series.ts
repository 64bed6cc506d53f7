import { RUN_OPTIONS } from '../../../addon/job.js';
import { assertNetwork, type Network } from '../../../network/network.js';
import { resolveOptions } from '../../../options.js';
import { targetStore } from '../targets.js';
import { type AroundRead, openInputs, type ProfileInput } from './inputs.js';
import { networkModel } from './network-model.js';
import { SERIES_SETTINGS, type SeriesOptions } from './options.js';
import type { SeriesResult } from './result.js';
import { runSeries } from './run.js';

const OPTIONS = { ...SERIES_SETTINGS, ...RUN_OPTIONS };

export async function networkSeries(
  given: Network,
  profiles: ProfileInput,
  options: SeriesOptions,
  around: AroundRead = (read) => read(),
): Promise<SeriesResult> {
  assertNetwork(given);
  const network = given.clone();
  const settings = resolveOptions(OPTIONS, options);
  const inputs = await around(() => openInputs(profiles, (table) => targetStore(network, table)?.ids(), settings));
  return runSeries(networkModel(network, settings), inputs, settings);
}
