import { RUN_OPTIONS } from '../../../addon/job.js';
import { assertNetwork, type Network } from '../../../network/network.js';
import { resolveOptions } from '../../../options.js';
import type { SeriesModel } from './engine.js';
import { openInputs, type ProfileArrays } from './inputs.js';
import { networkModel } from './network-model.js';
import { SERIES_SETTINGS, type SeriesOptions } from './options.js';
import type { SeriesResult } from './result.js';
import { runSeries } from './run.js';

const OPTIONS = { ...SERIES_SETTINGS, ...RUN_OPTIONS };

/** @internal The one place that tells the kinds of network apart. */
export function modelOf(network: unknown): SeriesModel {
  assertNetwork(network);
  return networkModel(network);
}

/**
 * Solves the power flow at every step of `profiles`, a CSV file or typed arrays. A step without a solution has the
 * status `diverged`, and spoils no other. It does not change `network`, which may be edited meanwhile.
 *
 * @throws {BusbarError} `CANCELLED`, with the finished steps as its `result`, if there are any.
 * @example
 * const { steps, values } = await series(network, 'year.csv', { columns: ['buses.vmPu'] });
 * const scaled = await series(network, { values: { 'load.*.scale': [0.6, 0.8, 1] } });
 */
export async function series(
  network: Network,
  profiles: string | URL | ProfileArrays,
  options: SeriesOptions = {},
): Promise<SeriesResult> {
  const model = modelOf(network);
  const settings = resolveOptions(OPTIONS, options);
  return runSeries(model, await openInputs(profiles, model.targetIds, settings), settings);
}
