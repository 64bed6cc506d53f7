// What an analysis would make of a network's islands, references and generators, without solving it.
import { nativeJob } from '../addon/job.js';
import { type PackedNetwork, packNetwork } from '../addon/pack.js';
import type { Network } from '../network/network.js';
import { describeNotes, type Notes } from './notes.js';

const surveyJob = nativeJob<{ network: PackedNetwork }, { islands: number; lostLoadMw: number; notes: Notes }>(
  'survey',
);

export async function survey(network: Network): Promise<{ islands: number; warnings: string[] }> {
  const busIds = network.buses.store.ids();
  const { islands, lostLoadMw, notes } = await surveyJob.run({ network: packNetwork(network) }, {});
  return { islands, warnings: [...network.warnings, ...describeNotes(notes, busIds, lostLoadMw)] };
}
