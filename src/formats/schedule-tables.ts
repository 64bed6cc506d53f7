// The small CSV tables of a multi-period OPF: storage units, ramp limits, and places of trade.
import type { Network } from '../network/network.js';
import { Csv, plainName } from './csv-reader.js';

interface Field {
  /** For a column that is left out. Only where it is NaN, for none, may a single cell be empty. */
  readonly fallback?: number;
  readonly expected: string;
  accepts(value: number, row: Readonly<Record<string, number>>): boolean;
}

const NOT_NEGATIVE = { expected: 'at least 0', accepts: (value: number) => value >= 0 };
const PRICE = { fallback: 0, expected: 'a number', accepts: () => true };
const EFFICIENCY = {
  fallback: 1,
  expected: 'above 0 and at most 1',
  accepts: (value: number) => value > 0 && value <= 1,
};
const LEVEL: Field = {
  expected: 'between 0 and capacityMwh',
  accepts: (value, { capacityMwh }) => value >= 0 && !(value > capacityMwh),
};

const idOf = (noun: string, table: { indexOf(id: number): number }): Field => ({
  expected: `the id of a ${noun} of the case`,
  accepts: (id) => table.indexOf(id) >= 0,
});

/** A value may appear only once in the column `unique`. Other columns are left alone, with a warning. */
async function readTable<Name extends string>(
  file: string,
  fields: Readonly<Record<Name, Field>>,
  { encoding, warnings, unique }: { encoding?: string; warnings: string[]; unique?: NoInfer<Name> },
): Promise<Record<Name, number>[]> {
  const names = Object.keys(fields) as Name[];
  const isKnown = (cell: string): boolean => names.some((name) => plainName(name) === plainName(cell));
  const csv = await Csv.open(file, { encoding, isHeader: (cells) => cells.filter(isKnown).length > 1 });
  const lines = await csv.rows();
  csv.require(...names.filter((name) => fields[name].fallback === undefined));
  const columns = names.map((name) => csv.column(name));
  const seen = new Set<number>();
  const rows = lines.map((line) => {
    const cells = names.map((name, k) => {
      const { fallback } = fields[name];
      return [name, csv.number(line, columns[k], columns[k] < 0 || Number.isNaN(fallback) ? fallback : undefined)];
    });
    const row = Object.fromEntries(cells) as Record<Name, number>;
    for (const name of names) {
      const { accepts, expected } = fields[name];
      if (Number.isNaN(row[name]) || accepts(row[name], row)) continue;
      csv.problem(line.line, `${name} is ${row[name]}; it must be ${expected}.`);
    }
    if (unique && seen.has(row[unique])) csv.problem(line.line, `${unique} ${row[unique]} appears twice.`);
    if (unique && !Number.isNaN(row[unique])) seen.add(row[unique]);
    return row;
  });
  csv.check();
  const unused = csv.header.filter((cell) => cell !== '' && !isKnown(cell) && plainName(cell) !== 'name');
  warnings.push(...csv.warnings);
  if (rows.length === 0) warnings.push(`${file}: there is no row below the header.`);
  if (unused.length > 0) warnings.push(`${file}: these columns are not used: ${unused.join(', ')}.`);
  return rows;
}

/** Adds the file's units to the network's storage. Without an `id` column they are numbered on from its last. */
export async function addStorage(network: Network, file: string, encoding?: string): Promise<void> {
  const isNew = (id: number): boolean => Number.isSafeInteger(id) && network.storage.indexOf(id) < 0;
  const fields = {
    id: { fallback: Number.NaN, expected: 'a whole number that no other unit has', accepts: isNew },
    bus: idOf('bus', network.buses),
    pMaxMw: NOT_NEGATIVE,
    capacityMwh: NOT_NEGATIVE,
    chargeEfficiency: EFFICIENCY,
    dischargeEfficiency: EFFICIENCY,
    initialMwh: LEVEL,
    finalMwh: { ...LEVEL, fallback: Number.NaN },
  };
  for (const { id, ...unit } of await readTable(file, fields, { encoding, warnings: network.warnings, unique: 'id' })) {
    network.storage.add(Number.isNaN(id) ? unit : { id, ...unit });
  }
}

/** MW per hour, by generator id. */
export async function readRamps(network: Network, file: string, encoding?: string): Promise<Record<number, number>> {
  const fields = { generator: idOf('generator', network.generators), rampMwPerHour: NOT_NEGATIVE };
  const rows = await readTable(file, fields, { encoding, warnings: network.warnings, unique: 'generator' });
  return Object.fromEntries(rows.map(({ generator, rampMwPerHour }) => [generator, rampMwPerHour]));
}

export function readTrade(network: Network, file: string, encoding?: string) {
  const limit = { ...NOT_NEGATIVE, fallback: 0 };
  const fields = {
    bus: idOf('bus', network.buses),
    importMaxMw: limit,
    exportMaxMw: limit,
    importPrice: PRICE,
    exportPrice: PRICE,
  };
  return readTable(file, fields, { encoding, warnings: network.warnings });
}
