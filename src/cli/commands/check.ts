import { readNetwork } from '../../formats/network-files.js';
import { defineCommand } from '../command.js';
import { describeSize } from '../describe-network.js';
import { counted } from '../text.js';

export const check = defineCommand({
  usage: 'check <case>',
  summary: 'List everything that is wrong or unusual in a case, without solving it.',
  examples: ['check grid.m'],
  options: {},
  async execute(_, { args: [file], encoding }) {
    const { survey } = await import('../../analyses/survey.js');
    const network = await readNetwork(file, { encoding });
    const { islands, warnings } = await survey(network);
    const counts = Object.fromEntries(network.stores().map(({ table, length }) => [table, length]));
    return {
      result: { valid: true, counts, islands, warnings },
      describe: () =>
        `${network.name}: ${describeSize(network)}, ${counted(islands, 'island')}\nNo errors, ${counted(warnings.length, 'warning')}.`,
    };
  },
});
