// Any analysis's result as JSON or CSV. A table is a field whose own fields are all columns of one length.
import { extname } from 'node:path';
import { BusbarError, invalidArgument, isRecord } from '../errors.js';
import { csvChunks } from './csv-writer.js';
import { type Chunks, toPath, writeAtomically } from './files.js';
import { isList, jsonChunks } from './json.js';

export type ResultTable = Readonly<Record<string, ArrayLike<unknown>>>;

export function isTable(value: unknown): value is ResultTable {
  return isRecord(value) && !isList(value) && Object.keys(value).length > 0 && Object.values(value).every(isList);
}

export function resultToJson(result: object): Iterable<string> {
  return jsonChunks({ format: 'busbar-result', version: 1, ...result });
}

/** The first table goes to `file`, and each other one that has rows beside it, as `NAME.TABLE.csv`. */
function csvFiles(result: object, file: string): [string, Chunks][] {
  const tables = Object.entries(result).filter((entry): entry is [string, ResultTable] => isTable(entry[1]));
  if (tables.length === 0) throw new BusbarError('INVALID_ARGUMENT', 'the result has no table to write as CSV.');
  const extension = extname(file);
  return tables
    .filter(([, table], k) => k === 0 || Object.values(table)[0].length > 0)
    .map(([name, table], k) => [
      k === 0 ? file : `${file.slice(0, -extension.length)}.${name}${extension}`,
      csvChunks(table),
    ]);
}

/**
 * Writes a result as CSV if the name ends in `.csv`, and else as JSON. An existing file is replaced only once the
 * new one is complete.
 *
 * @returns The files written: CSV takes one for each table.
 */
export async function writeResult(result: object, path: string | URL): Promise<string[]> {
  if (!isRecord(result)) throw invalidArgument('the result', 'the result of an analysis', result);
  const file = toPath(path);
  const files: [string, Chunks][] =
    extname(file).toLowerCase() === '.csv' ? csvFiles(result, file) : [[file, resultToJson(result)]];
  await writeAtomically(files);
  return files.map(([name]) => name);
}
