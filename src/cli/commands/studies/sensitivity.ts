import type { SensitivityResult } from '../../../analyses/studies/sensitivity.js';
import { SENSITIVITY_METHODS, SENSITIVITY_SETTINGS } from '../../../analyses/studies/sensitivity-options.js';
import { readNetwork } from '../../../formats/network-files.js';
import { defineCommand } from '../../command.js';
import { aligned, counted, duration } from '../../text.js';

const [SHOWN_ROWS, SHOWN_COLUMNS] = [20, 9];

function describe(name: string, result: SensitivityResult): string {
  const { kind, rows, columns, values } = result;
  const size = `${counted(rows.length, 'row')} by ${counted(columns.length, 'column')}`;
  const what = kind === 'adjoint' ? `${result.of} per unit of ${result.to}` : kind;
  const cell = (value: number): string => {
    if (Number.isNaN(value)) return ' -';
    const text = kind === 'adjoint' ? value.toExponential(2) : value.toFixed(4).replace(/^-(?=0\.0+$)/, '');
    return text.startsWith('-') ? text : ` ${text}`;
  };
  const table = [
    ['', ...Array.from(columns.slice(0, SHOWN_COLUMNS) as ArrayLike<unknown>, (id) => ` ${id}`)],
    ...values
      .slice(0, SHOWN_ROWS)
      .map((row, k) => [String(rows[k]), ...Array.from(row.subarray(0, SHOWN_COLUMNS), cell)]),
  ];
  const isCut = rows.length > SHOWN_ROWS || columns.length > SHOWN_COLUMNS;
  return [
    `${name}: ${what} by ${result.method}, ${size}, in ${duration(result.timing.solveMs)}.`,
    aligned(table),
    ...(isCut ? ['This is its first corner. Choose --rows and --columns, or write it all with --out.'] : []),
  ].join('\n\n');
}

export const sensitivity = defineCommand({
  usage: 'sensitivity <case>',
  summary: 'Find how flows and voltages respond to injections, outages, set points and taps.',
  examples: [
    'sensitivity grid.m --kind ptdf --out ptdf.csv',
    'sensitivity grid.m --kind lodf --method dual --rows 2,3 --columns 7,8 --json',
    'sensitivity grid.m --kind adjoint --of vmPu --to qMvar --rows 8,9',
    'sensitivity grid.m --kind loop-flow --path 3,4,5,6',
  ],
  options: SENSITIVITY_SETTINGS,
  methods: SENSITIVITY_METHODS,
  async execute(settings, { args: [file], encoding, run, timeRead }) {
    const analysis = await import('../../../analyses/studies/sensitivity.js');
    const network = await timeRead(() => readNetwork(file, { encoding }));
    const result = await analysis.sensitivity(network, { ...settings, ...run });
    return { result, describe: () => describe(network.name, result) };
  },
});
