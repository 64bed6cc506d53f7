import { readNetwork, writeNetwork } from '../../formats/network-files.js';
import { defineCommand } from '../command.js';
import { describeSize } from '../describe-network.js';

export const convert = defineCommand({
  usage: 'convert <in> <out>',
  summary: "Write a case, or a folder of CSV tables, in the format that the output's extension names.",
  examples: ['convert grid.m grid.json', 'convert grid.json grid.m', 'convert gis-export/ grid.arrow'],
  options: {},
  async execute(_, { args: [input, output], encoding, run }) {
    const network = await readNetwork(input, { encoding, onProgress: run.onProgress });
    const { warnings } = await writeNetwork(network, output);
    return {
      result: { written: [output], warnings: [...network.warnings, ...warnings] },
      describe: () => `Wrote ${output}: ${describeSize(network)}.`,
    };
  },
});
