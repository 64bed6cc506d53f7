import { RUN_OPTIONS } from '../../../addon/job.js';
import { writeUncopied } from '../../../formats/network-files.js';
import { required, text } from '../../../options.js';
import { GRID_KINDS, GRID_SETTINGS, type GridKind } from '../../../synthetic/options.js';
import { defineCommand } from '../../command.js';
import { describeSize } from '../../describe-network.js';

export const generate = defineCommand({
  usage: 'generate <kind>',
  summary: `Make a grid from a seed: ${GRID_KINDS.join(', ')}.`,
  examples: [
    'generate distribution --buses 1000000 --seed 7 --out grid.arrow',
    'generate transmission --buses 5000 --out grid.m',
  ],
  options: {
    ...GRID_SETTINGS,
    out: required(text({ placeholder: 'path', help: 'the file to write: binary, unless it ends in .m or .json' })),
    threads: RUN_OPTIONS.threads,
  },
  async execute({ out, ...settings }, { args: [kind], run }) {
    const { generateNetwork } = await import('../../../synthetic/generate.js');
    const network = await generateNetwork(kind as GridKind, { ...run, ...settings });
    const { warnings } = await writeUncopied(network, out);
    const counts = Object.fromEntries(network.stores().map(({ table, length }) => [table, length]));
    return { result: { written: [out], counts, warnings }, describe: () => `Wrote ${out}: ${describeSize(network)}.` };
  },
});
