// A schedule as long tables, with a row for each period and element, which is how pandas and DuckDB want it.
import { extname } from 'node:path';
import { invalidArgument, isRecord } from '../../errors.js';
import { type ArrowBatch, arrowChunks, isArrowName } from '../../formats/arrow-writer.js';
import { csvChunks } from '../../formats/csv-writer.js';
import { type Chunks, toPath, writeAtomically } from '../../formats/files.js';
import { resultToJson } from '../../formats/result-files.js';
import type { DynamicOpfResult } from './dynamic-result.js';

const BY_PERIOD = ['generators', 'storage', 'buses', 'branches', 'dcLines', 'loads', 'trade'] as const;
const PLAIN = ['periods', 'bindingLimits', 'violations', 'simultaneous'] as const;

type Batch = Readonly<Record<string, Float64Array | Int32Array | readonly string[]>>;

function* periodBatches(result: DynamicOpfResult, name: (typeof BY_PERIOD)[number]): Iterable<Batch> {
  const { id, ...columns } = result[name];
  for (const [period, time] of Array.from(result.periods.time).entries()) {
    yield {
      time: typeof time === 'number' ? new Float64Array(id.length).fill(time) : new Array<string>(id.length).fill(time),
      id,
      ...Object.fromEntries(Object.entries(columns).map(([column, values]) => [column, values[period]])),
    };
  }
}

function* csvOf(batches: Iterable<Batch>): Iterable<string> {
  let isFirst = true;
  for (const batch of batches) {
    const text = [...csvChunks(batch)].join('');
    yield isFirst ? text : text.slice(text.indexOf('\n') + 1);
    isFirst = false;
  }
}

/**
 * Writes a schedule as Arrow (`.arrow`, `.feather`) or CSV: the generators to `path`, and each other table that has
 * rows beside it, as `NAME.TABLE.csv`. Any other name gets JSON.
 *
 * @returns The files written.
 */
export async function writeSchedule(result: DynamicOpfResult, path: string | URL): Promise<string[]> {
  if (!isRecord(result) || result.analysis !== 'dopf') {
    throw invalidArgument('the result', 'what dynamicOptimalPowerFlow gives', result);
  }
  const file = toPath(path);
  const extension = extname(file);
  const tables: (readonly [string, Iterable<Batch>])[] = [
    ...BY_PERIOD.filter((name, k) => k === 0 || result[name].id.length > 0).map(
      (name) => [name, periodBatches(result, name)] as const,
    ),
    ...PLAIN.filter((name) => Object.values(result[name])[0].length > 0).map(
      (name) => [name, [result[name] as unknown as Batch]] as const,
    ),
  ];
  const encode = (table: string, batches: Iterable<Batch>): Chunks =>
    isArrowName(file)
      ? arrowChunks(batches as Iterable<ArrowBatch>, { format: 'busbar-schedule', version: 1, table })
      : csvOf(batches);
  const files: (readonly [string, Chunks])[] =
    isArrowName(file) || extension.toLowerCase() === '.csv'
      ? tables.map(([table, batches], k) => [
          k === 0 ? file : `${file.slice(0, -extension.length)}.${table}${extension}`,
          encode(table, batches),
        ])
      : [[file, resultToJson(result)]];
  await writeAtomically(files);
  return files.map(([name]) => name);
}
