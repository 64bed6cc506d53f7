// A matrix of sensitivities.
import type { SensitivityResult } from '../../analyses/studies/sensitivity.js';
import { counted, grouped } from '../../words.js';
import { chart, countingAxis } from '../charts.js';
import type { Page } from '../page.js';
import { rank } from '../statistics.js';
import { toTable } from '../tables.js';
import { finding, howSolved } from './common.js';

const MOST_COLUMNS = 120;
const DRAWN_FACTORS = 100;

export function sensitivityPage(result: SensitivityResult): Page {
  const { kind, rows, columns, values } = result;
  const width = columns.length;
  const what =
    kind === 'adjoint'
      ? `${result.of} per unit of ${result.to}`
      : kind === 'loop-flow'
        ? 'Loop flow'
        : kind.toUpperCase();
  const factor = (cell: number): number => values[Math.floor(cell / width)][cell % width];
  const place = (cell: number): string => `Row ${rows[Math.floor(cell / width)]}, column ${columns[cell % width]}`;
  const largest = rank(rows.length * width, (cell) => Math.abs(factor(cell)), DRAWN_FACTORS);
  // The names are those of the CSV file that `--out` writes.
  const shown = Array.from({ length: Math.min(width, MOST_COLUMNS) }, (_, k) => [
    `id${columns[k]}`,
    values.map((row) => row[k]),
  ]);
  const table = toTable('values', { id: rows, ...Object.fromEntries(shown) });
  const cut = width > MOST_COLUMNS ? `The first ${MOST_COLUMNS} of ${grouped(width)} columns. ` : '';
  return {
    subject: 'Sensitivity',
    verdict: {
      level: 'good',
      headline: `${what}: ${counted(rows.length, 'row')} by ${counted(width, 'column')}`,
      detail: howSolved(result),
    },
    figures: result.islanding ? [['Outages that split the grid', grouped(result.islanding.length)]] : [],
    findings: [finding('The largest values', largest, (cell) => [place(cell), factor(cell).toPrecision(5)])],
    pictures: chart({
      title: 'The largest values',
      x: { ...countingAxis('Rank by size', largest.rows.length), names: largest.rows.map(place) },
      y: { label: kind === 'adjoint' ? what : `${what} (MW per MW)` },
      series: [{ label: what, values: largest.rows.map(factor), style: 'bars' }],
    }),
    tables: [{ ...table, note: cut + (table.note ?? '') }],
  };
}
