import { describeViolation } from '../../../analyses/opf/limits.js';
import type { OpfResult } from '../../../analyses/opf/optimal-power-flow.js';
import { OPF_METHODS, OPF_SETTINGS } from '../../../analyses/opf/options.js';
import { readNetwork, writeNetwork } from '../../../formats/network-files.js';
import type { Network } from '../../../network/network.js';
import { text } from '../../../options.js';
import { defineCommand } from '../../command.js';
import { describeExtremes, describeSize } from '../../describe-network.js';
import { aligned, counted, duration, power } from '../../text.js';
import { CONSTRAINTS_FLAG, readConstraints } from './constraints-file.js';
import { describeBinding, listed, money, priceRange, VERDICTS } from './describe.js';

function describe(network: Network, result: OpfResult, isCost: boolean): string {
  const { violations, exact } = result;
  const verdict = VERDICTS[result.status] ?? (exact ? 'Optimal' : 'Optimal in the DC approximation');
  const work = `${counted(result.iterations, 'iteration')}${exact ? ` in ${result.formulation}` : ''}`;
  const solve = `${verdict}: ${work}, ${duration(result.timing.solveMs)}, mismatch ${result.maxMismatchPu.toExponential(1)} pu.`;
  const totals = [
    isCost ? ['Cost', `${money(result.objective)} per hour`] : ['Objective', power(result.objective)],
    ['Generation', power(result.generators.pMw.reduce((total, mw) => total + mw, 0))],
    ...(exact ? [['Losses', power(result.lossesMw)]] : []),
    ...(result.shedMw > 1e-3 ? [['Shed load', power(result.shedMw)]] : []),
    ...(result.lostLoadMw === 0 ? [] : [['Lost load', power(result.lostLoadMw)]]),
    ...(isCost ? [['Prices', priceRange([result.buses.pricePerMwh])]] : []),
    ...describeExtremes(network, result, exact),
  ];
  return [
    `${network.name}: ${describeSize(network)}\n${solve}`,
    ...listed('Broken soft limits:', violations.id.length, (row) => [describeViolation(violations, row)]),
    aligned(totals),
    ...describeBinding(result.bindingLimits),
  ].join('\n\n');
}

export const opf = defineCommand({
  usage: 'opf <case>',
  summary: 'Find the cheapest dispatch within all limits.',
  examples: ['opf grid.m', 'opf grid.m --shedding-price 5000 --write-case solved.m', 'opf grid.m --method dc --json'],
  options: {
    ...OPF_SETTINGS,
    constraints: CONSTRAINTS_FLAG,
    writeCase: text({ placeholder: 'file', help: 'write the case at the optimal dispatch' }),
  },
  methods: OPF_METHODS,
  async execute({ constraints: constraintsFile, writeCase, ...settings }, { args: [file], encoding, run, timeRead }) {
    const { optimalPowerFlow, withDispatch } = await import('../../../analyses/opf/index.js');
    const network = await timeRead(() => readNetwork(file, { encoding }));
    const constraints = await timeRead(() => readConstraints(constraintsFile, encoding));
    const result = await optimalPowerFlow(network, { ...settings, constraints, ...run });
    if (writeCase !== undefined) await writeNetwork(withDispatch(network, result), writeCase);
    return { result, describe: () => describe(network, result, settings.objective === 'cost') };
  },
});
