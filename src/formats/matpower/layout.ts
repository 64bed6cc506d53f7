// Which column of a MATPOWER matrix is which column of a table. Reading and writing both follow it.
import type { TableName } from '../../network/schema.js';

export interface Layout {
  readonly field: string;
  readonly table: TableName;
  /** In the matrix's order. An empty name marks a column that is kept as an extra; a `*`, one of another table. */
  readonly columns: readonly string[];
  /** The fewest columns that a file may have. */
  readonly required: number;
  /** MATPOWER's cell arrays of text, by the table's column. */
  readonly texts: Readonly<Record<string, string>>;
  readonly costs?: string;
}

export const BUS: Layout = {
  field: 'bus',
  table: 'buses',
  columns: ['id', 'type', '*', '*', '*', '*', 'area', 'vmPu', 'vaDeg', 'baseKv', 'zone', 'vmMaxPu', 'vmMinPu'],
  required: 13,
  texts: { name: 'bus_name' },
};

/** Where a bus row holds its load and its shunt. */
export const BUS_DEVICES = [
  { table: 'loads', columns: ['pMw', 'qMvar'], first: 2 },
  { table: 'shunts', columns: ['gMw', 'bMvar'], first: 4 },
] as const;

export const GENERATOR: Layout = {
  field: 'gen',
  table: 'generators',
  columns: [
    ...['bus', 'pMw', 'qMvar', 'qMaxMvar', 'qMinMvar', 'vmSetPu', 'baseMva', 'inService', 'pMaxMw', 'pMinMw'],
    ...new Array<string>(10).fill(''), // the capability curve and ramp rates
    'slackWeight',
  ],
  required: 10,
  texts: { name: 'gen_name', unitType: 'gentype', fuel: 'genfuel' },
  costs: 'gencost',
};

export const RATINGS = ['ratingMva', 'shortTermRatingMva', 'emergencyRatingMva'];

export const BRANCH: Layout = {
  field: 'branch',
  table: 'branches',
  columns: [
    'from',
    'to',
    'rPu',
    'xPu',
    'bPu',
    ...RATINGS,
    'tapRatio',
    'shiftDeg',
    'inService',
    'angleMinDeg',
    'angleMaxDeg',
  ],
  required: 11,
  texts: { name: 'branch_name' },
};

export const DC_LINE: Layout = {
  field: 'dcline',
  table: 'dcLines',
  columns: [
    ...['from', 'to', 'inService', 'pMw', '', 'qFromMvar', 'qToMvar', 'vmSetFromPu', 'vmSetToPu', 'pMinMw', 'pMaxMw'],
    ...['qMinFromMvar', 'qMaxFromMvar', 'qMinToMvar', 'qMaxToMvar', 'lossMw', 'lossShare'],
  ],
  required: 17,
  texts: { name: 'dcline_name' },
  costs: 'dclinecost',
};

export const LAYOUTS = [BUS, GENERATOR, BRANCH, DC_LINE];

/** The name under which a table keeps a matrix's column that it has no use for. Columns count from 0 here. */
export function extraColumn(column: number): string {
  return `matpower${column + 1}`;
}
