import { readNetwork, writeNetwork } from '../../formats/network-files.js';
import { defineCommand } from '../command.js';
import { describeSize } from '../describe-network.js';

export const convert = defineCommand({
  usage: 'convert <in> <out>',
  summary: "Write a case in the format that the output's extension names.",
  examples: ['convert grid.m grid.json', 'convert grid.json grid.m'],
  options: {},
  async execute(_, { args: [input, output], encoding }) {
    const network = await readNetwork(input, { encoding });
    const { warnings } = await writeNetwork(network, output);
    return {
      result: { written: [output], warnings: [...network.warnings, ...warnings] },
      describe: () => `Wrote ${output}: ${describeSize(network)}.`,
    };
  },
});
