import type { ContinuationResult } from '../../../analyses/studies/continuation.js';
import { CONTINUATION_METHODS, CONTINUATION_SETTINGS } from '../../../analyses/studies/continuation-options.js';
import { readNetwork } from '../../../formats/network-files.js';
import type { Network } from '../../../network/network.js';
import { choice, text } from '../../../options.js';
import { defineCommand } from '../../command.js';
import { busLabel } from '../../describe-network.js';
import { aligned, counted, duration, power } from '../../text.js';

const LISTED_EVENTS = 10;
const ENDS = {
  'saddle-node': 'The nose is',
  'reactive-limit': 'A reactive limit makes the nose',
  'not-reached': 'The curve ends without a nose',
};
const EVENTS = {
  upper: 'reaches its upper limit',
  lower: 'reaches its lower limit',
  released: 'holds its voltage again',
};

function describe(network: Network, result: ContinuationResult): string {
  const { weakestBuses, events } = result;
  const label = (id: number): string => busLabel(network, network.buses.indexOf(id));
  const weakest = Array.from(weakestBuses.id, (id, k) => [
    label(id),
    `${weakestBuses.vmPu[k].toFixed(4)} pu`,
    `participation ${weakestBuses.participation[k].toFixed(2)}`,
  ]);
  const last = events.limit
    .map((limit, k) => [events.loadFactor[k].toFixed(4), label(events.bus[k]), EVENTS[limit]])
    .slice(-LISTED_EVENTS);
  return [
    `${network.name}: ${counted(result.curve.loadFactor.length, 'point')} in ${duration(result.timing.solveMs)}.\n` +
      `${ENDS[result.nose]} at a load factor of ${result.maxLoadFactor.toFixed(5)}, with ${power(result.maxLoadMw)} of load.`,
    ...(weakest.length > 0 ? [`Weakest buses there:\n${aligned(weakest)}`] : []),
    ...(last.length > 0
      ? [
          `${counted(events.limit.length, 'reactive limit event')}${events.limit.length > last.length ? ', the last' : ''}:\n${aligned(last)}`,
        ]
      : []),
  ].join('\n\n');
}

export const continuation = defineCommand({
  usage: 'continuation <case>',
  summary: 'Find how much load the grid can carry.',
  examples: [
    'continuation grid.m',
    'continuation grid.m --q-limits --loads 8,9 --full-curve --out nose.csv',
    'continuation grid.m --target peak.m',
  ],
  options: {
    method: choice(['auto', 'pseudo-arclength'], 'auto', { help: 'there is one: pseudo-arclength' }),
    ...CONTINUATION_SETTINGS,
    target: text({ placeholder: 'case', help: 'the same grid at a load factor of 2, which gives the direction' }),
  },
  methods: CONTINUATION_METHODS,
  async execute({ method: _, target: targetFile, ...settings }, { args: [file], encoding, run, timeRead }) {
    const analysis = await import('../../../analyses/studies/continuation.js');
    const network = await timeRead(() => readNetwork(file, { encoding }));
    const target = targetFile === undefined ? undefined : await timeRead(() => readNetwork(targetFile, { encoding }));
    const result = await analysis.continuation(network, { ...settings, ...run, target });
    return { result, describe: () => describe(network, result), summaryTables: ['curve', 'weakestBuses'] };
  },
});
