// The CSV files that a folder may hold, and the rows of the network that their rows become.
import { type LineData, lineToBranch, type TransformerData, transformerToBranch } from '../../network/equipment.js';
import type { Network } from '../../network/network.js';
import {
  BRANCHES,
  BUSES,
  type ColumnSpec,
  DC_LINES,
  GENERATORS,
  LOADS,
  SHUNTS,
  STORAGE,
  type TableName,
} from '../../network/schema.js';

export type Values = Record<string, unknown>;

export interface Sheet {
  /** The file's names, without `.csv`. */
  readonly names: readonly string[];
  readonly table: TableName;
  readonly columns: Readonly<Record<string, ColumnSpec>>;
  /** Columns that must be there, beyond the buses. */
  readonly required?: readonly string[];
  /** From the cells that are not empty to the fields of the table. The buses are in the network by then. */
  convert?(values: Values, network: Network): Values;
}

/** Other names of a column, and what their numbers are multiplied by. */
export const ALIASES: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  from: { fromBus: 1, fromNode: 1 },
  to: { toBus: 1, toNode: 1 },
  bus: { busId: 1, node: 1, nodeId: 1 },
  inService: { closed: 1 },
  baseKv: { kv: 1, vnKv: 1 },
  lengthKm: { lengthM: 1e-3 },
  ratingMva: { ratingKva: 1e-3 },
  pMw: { pKw: 1e-3 },
  qMvar: { qKvar: 1e-3 },
};

const { id, name, from, to, inService, rPu: anyNumber } = BRANCHES.columns;
const link = { id, name, from, to, inService };
const numbers = (...names: string[]): Record<string, ColumnSpec> =>
  Object.fromEntries(names.map((field) => [field, anyNumber]));
const LINE_DATA = ['lengthKm', 'rOhmPerKm', 'xOhmPerKm'];
const NAMEPLATE = ['ratingMva', 'impedancePercent'];

function asReference(values: Values, { buses }: Network): Values {
  buses.set(values.bus as number, { type: 'reference' });
  return values;
}

/** In the order in which they are read, and their rows stand in a table that they share. */
export const SHEETS: readonly Sheet[] = [
  { names: ['buses', 'nodes'], table: 'buses', columns: BUSES.columns, required: ['id'] },
  { names: ['branches'], table: 'branches', columns: BRANCHES.columns, required: ['rPu', 'xPu'] },
  {
    names: ['lines', 'cables'],
    table: 'branches',
    columns: { ...link, ...numbers(...LINE_DATA, 'cNfPerKm', 'gUsPerKm', 'ratingA') },
    required: LINE_DATA,
    convert: (values, network) => lineToBranch(network, values as unknown as LineData),
  },
  {
    names: ['transformers'],
    table: 'branches',
    columns: {
      ...link,
      ...numbers(...NAMEPLATE, 'fromKv', 'toKv', 'loadLossKw', 'noLoadLossKw', 'noLoadCurrentPercent'),
      ...numbers('shiftDeg', 'tapPosition', 'tapStepPercent'),
    },
    required: NAMEPLATE,
    convert: (values, network) => transformerToBranch(network, values as unknown as TransformerData),
  },
  { names: ['switches'], table: 'branches', columns: link, required: ['inService'] },
  { names: ['sources'], table: 'generators', columns: GENERATORS.columns, convert: asReference },
  { names: ['generators'], table: 'generators', columns: GENERATORS.columns },
  { names: ['loads', 'customers'], table: 'loads', columns: LOADS.columns, required: ['pMw'] },
  { names: ['shunts'], table: 'shunts', columns: SHUNTS.columns },
  { names: ['storage'], table: 'storage', columns: STORAGE.columns },
  { names: ['dcLines'], table: 'dcLines', columns: DC_LINES.columns },
];
