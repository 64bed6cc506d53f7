// Reads a folder of CSV tables, as a GIS exports them, a block of rows at a time. docs/formats.md describes it.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { type RunOptions, throwIfAborted } from '../../addon/job.js';
import { BusbarError, MAX_PROBLEMS, type Problem, problemsError, show } from '../../errors.js';
import { Network } from '../../network/network.js';
import type { ColumnSpec } from '../../network/schema.js';
import { Csv, type CsvRow, plainName } from '../csv-reader.js';
import { ioError } from '../files.js';
import { ALIASES, SHEETS, type Sheet, type Values } from './sheets.js';
import { TableBuilder } from './table-builder.js';

const FLAG_WORDS = [/^(0([.,]0+)?|false|f|no|n|off|open)$/i, /^(1([.,]0+)?|true|t|yes|y|on|closed)$/i];
const UNBOUNDED = /^[+-]?inf(inity)?$/i;
const NO_VALUE = /^(null|<null>|\\N)?$/i;

interface Reading extends RunOptions {
  readonly encoding?: string;
  readonly network: Network;
  readonly buses: TableBuilder;
}

interface Found {
  readonly name: string;
  readonly spec: ColumnSpec;
  readonly column: number;
  readonly factor: number;
  readonly isRequired: boolean;
}

const namesOf = (name: string): string[] => [name, ...Object.keys(ALIASES[name] ?? {})];

function findColumns(csv: Csv, sheet: Sheet, warnings: string[]): Found[] {
  const found: Found[] = [];
  for (const [name, spec] of Object.entries(sheet.columns)) {
    const column = spec.kind === 'cost' ? -1 : csv.column(...namesOf(name));
    const isRequired = spec.kind === 'bus' || (sheet.required?.includes(name) ?? false);
    if (column < 0 && isRequired)
      csv.problem(csv.headerLine, `there is no column named ${namesOf(name).join(' or ')}.`);
    if (column < 0) continue;
    const alias = Object.entries(ALIASES[name] ?? {}).find(
      ([other]) => plainName(other) === plainName(csv.header[column]),
    );
    found.push({ name, spec, column, factor: alias?.[1] ?? 1, isRequired });
  }
  csv.check();
  const unused = csv.header.filter((name, column) => name !== '' && !found.some((used) => used.column === column));
  if (unused.length > 0) warnings.push(`${csv.file}: columns not used: ${unused.join(', ')}.`);
  return found;
}

/** Undefined for an empty cell, and NaN for a wrong one. */
function readCell(
  csv: Csv,
  row: CsvRow,
  { name, spec, column, factor, isRequired }: Found,
  buses: TableBuilder,
): unknown {
  const cell = csv.text(row, column);
  const wrong = (cause: string): number => {
    csv.problem(row.line, cause);
    return Number.NaN;
  };
  if (NO_VALUE.test(cell)) return isRequired ? wrong(`${csv.header[column]} is empty.`) : undefined;
  switch (spec.kind) {
    case 'number':
      if (UNBOUNDED.test(cell)) return cell.startsWith('-') ? -Infinity : Infinity;
      return factor * csv.number(row, column);
    case 'bus': {
      const id = buses.idOf(cell);
      return Number.isNaN(id) ? wrong(`${name === 'bus' ? 'bus' : `${name} bus`} ${cell} does not exist.`) : id;
    }
    case 'flag': {
      const meaning = FLAG_WORDS.findIndex((words) => words.test(cell));
      return meaning < 0 ? wrong(`${csv.header[column]} must be true or false, not ${show(cell)}.`) : meaning === 1;
    }
    case 'choice':
      return cell.toLowerCase();
    default:
      return cell;
  }
}

/** Text is kept on JavaScript's heap, whose end no error can be caught from. */
function assertHeapLeft(file: string): void {
  const { used_heap_size, heap_size_limit } = getHeapStatistics();
  if (used_heap_size < 0.8 * heap_size_limit) return;
  throw new BusbarError('OUT_OF_MEMORY', `the names and text keys up to ${file} fill Node's heap.`, {
    remedy: 'Export whole numbers as ids, or raise --max-old-space-size in NODE_OPTIONS.',
  });
}

async function readSheet(file: string, sheet: Sheet, table: TableBuilder, reading: Reading): Promise<void> {
  const { network, buses, encoding, signal, onProgress } = reading;
  const known = new Set(Object.keys(sheet.columns).flatMap(namesOf).map(plainName));
  const isHeader = (cells: readonly string[]): boolean => cells.filter((cell) => known.has(plainName(cell))).length > 1;
  const csv = await Csv.open(file, { encoding, isHeader });
  const columns = findColumns(csv, sheet, network.warnings);
  table.beginFile(file);
  for await (const rows of csv.batches()) {
    for (const row of rows) {
      const values: Values = {};
      let key = '';
      let isSound = true;
      for (const found of columns) {
        const value = readCell(csv, row, found, buses);
        if (Number.isNaN(value)) isSound = false;
        else if (found.name === 'id') key = (value as string | undefined) ?? '';
        else values[found.name] = value;
      }
      try {
        if (isSound) table.add(key, sheet.convert?.(values, network) ?? values, row.line);
      } catch (error) {
        if (!(error instanceof BusbarError) || error.code !== 'INVALID_ARGUMENT') throw error;
        csv.problem(row.line, error.message.replace('\n', ' '));
      }
    }
    throwIfAborted(signal);
    assertHeapLeft(file);
    onProgress?.({ stage: `lines of ${sheet.names[0]}`, done: rows.at(-1)?.line ?? 0 });
  }
  network.warnings.push(...csv.warnings);
}

async function readHeader(file: string | undefined, encoding: string | undefined): Promise<Network> {
  if (file === undefined) return new Network();
  const csv = await Csv.open(file, { encoding });
  const [row, another] = await csv.rows();
  if (!row || another) csv.problem(another?.line ?? csv.headerLine, 'there must be one row below the header.');
  csv.check();
  const positive = (name: string, fallback: number): number => {
    const value = csv.number(row, csv.column(name), fallback);
    if (value <= 0) csv.problem(row.line, `${name} must be positive.`);
    return value;
  };
  const options = {
    name: csv.text(row, csv.column('name')),
    baseMva: positive('baseMva', 100),
    frequencyHz: positive('frequencyHz', 50),
  };
  csv.check();
  return new Network(options);
}

export async function readFolder(folder: string, options: RunOptions & { encoding?: string }): Promise<Network> {
  const entries = await readdir(folder).catch((error) => Promise.reject(ioError(error, 'read', folder)));
  const unused = new Set(entries.filter((entry) => /^[^.].*\.csv$/i.test(entry)).sort());
  const take = (names: readonly string[]): string[] =>
    [...unused]
      .filter((entry) => names.map(plainName).includes(plainName(entry.slice(0, -4))) && unused.delete(entry))
      .map((entry) => join(folder, entry));
  const files = SHEETS.map(({ names }) => take(names));
  if (files[0].length === 0) {
    throw problemsError('INVALID_FILE', [{ file: folder, message: 'it is a folder without buses.csv or nodes.csv.' }]);
  }

  const network = await readHeader(take(['network'])[0], options.encoding);
  if (unused.size > 0) network.warnings.push(`${folder}: files not used: ${[...unused].join(', ')}.`);
  const tables = network.stores().map((store) => new TableBuilder(store));
  let problems: Problem[] = [];
  const stopAtProblems = (code: 'INVALID_FILE' | 'INVALID_NETWORK'): void => {
    if (problems.length > 0) throw problemsError(code, problems.slice(0, MAX_PROBLEMS));
  };
  for (const table of tables) {
    for (const [k, sheet] of SHEETS.entries()) {
      for (const file of sheet.table === table.store.table ? files[k] : []) {
        await readSheet(file, sheet, table, { ...options, network, buses: tables[0] }).catch((error: unknown) => {
          if (!(error instanceof BusbarError) || error.code !== 'INVALID_FILE') throw error;
          problems = problems.concat(error.problems);
        });
      }
    }
    problems = problems.concat(table.finish(network.warnings));
    // Without sound buses, every other row would seem wrong.
    if (table === tables[0]) stopAtProblems('INVALID_FILE');
  }
  stopAtProblems('INVALID_FILE');
  problems = network
    .validate()
    .map((problem) => tables.find(({ store }) => store.table === problem.table)?.locate(problem) ?? problem);
  stopAtProblems('INVALID_NETWORK');
  return network;
}
