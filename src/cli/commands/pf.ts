import { POWER_FLOW_METHODS } from '../../analyses/power-flow/methods.js';
import { POWER_FLOW_SETTINGS } from '../../analyses/power-flow/options.js';
import type { PowerFlowResult } from '../../analyses/power-flow/result.js';
import { readNetwork } from '../../formats/network-files.js';
import type { Network } from '../../network/network.js';
import { defineCommand } from '../command.js';
import { describeExtremes, describeSize, describeViolations } from '../describe-network.js';
import { aligned, counted, duration, power } from '../text.js';

const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);

function describe(network: Network, result: PowerFlowResult): string {
  const isDc = result.method === 'dc';
  const work = isDc ? '' : `${counted(result.iterations, 'iteration')} from the ${result.start} start, `;
  const verdict = `${result.exact ? 'Converged' : 'Approximated'} by ${result.method}: ${work}${duration(result.timing.solveMs)}`;
  const mismatch = isDc ? 'no losses or voltage magnitudes' : `mismatch ${result.maxMismatchPu.toExponential(1)} pu`;
  const fallbacks = result.fallbacks.length > 0 ? ` Fell back on: ${result.fallbacks.join(', ')}.` : '';
  const { pMw, qMvar } = result.generators;
  const totals = [
    ['Generation', isDc ? power(sum(pMw)) : `${power(sum(pMw))}, ${power(sum(qMvar), 'var')}`],
    ...(isDc ? [] : [['Losses', power(result.lossesMw)]]),
    ...(result.lostLoadMw === 0 ? [] : [['Lost load', power(result.lostLoadMw)]]),
    ...describeExtremes(network, result, !isDc),
  ];
  const heading = `${network.name}: ${describeSize(network)}\n${verdict}, ${mismatch}.${fallbacks}`;
  return [heading, ...describeViolations(network, result, !isDc), aligned(totals)].join('\n\n');
}

export const pf = defineCommand({
  usage: 'pf <case>',
  summary: 'Solve the power flow.',
  examples: ['pf grid.m', 'pf grid.m --q-limits --distributed-slack --out result.csv', 'pf grid.m --method dc --json'],
  options: POWER_FLOW_SETTINGS,
  methods: POWER_FLOW_METHODS,
  async execute(settings, { args: [file], encoding, run, timeRead }) {
    const { powerFlow } = await import('../../analyses/power-flow/power-flow.js');
    const network = await timeRead(() => readNetwork(file, { encoding }));
    const result = await powerFlow(network, { ...settings, ...run });
    return { result, describe: () => describe(network, result) };
  },
});
