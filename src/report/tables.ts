// A result's tables, cut to what a page can carry.
import { isRecord } from '../errors.js';
import { isList } from '../formats/json.js';
import { isTable } from '../formats/result-files.js';
import { grouped } from '../words.js';
import type { Columns, Table } from './page.js';
import { pick, rank, type Score } from './statistics.js';

/** Enough for every branch of a 10,000-bus grid. A table that has more keeps `KEPT_ROWS`. */
const MOST_CELLS = 150_000;
const KEPT_ROWS = 2000;

export interface TableHints {
  /** Which rows to keep of a long table: the highest. By default the first. */
  readonly severity?: Score;
  /** Columns from the grid, which follow the first. One that is all empty is left out. */
  readonly beside?: Readonly<Record<string, (row: number) => unknown>>;
}

const firstRows = (length: number): number[] => Array.from({ length }, (_, row) => row);

function cutNote(kept: number, length: number, which: string): string | undefined {
  return kept < length ? `The ${which} ${grouped(kept)} of ${grouped(length)} rows. --out writes them all.` : undefined;
}

export function toTable(name: string, table: Columns, { severity, beside = {} }: TableHints = {}): Table {
  const entries = Object.entries(table);
  const { length } = entries[0][1];
  const width = entries.length + Object.keys(beside).length;
  const kept = length * width <= MOST_CELLS ? length : Math.min(length, KEPT_ROWS, Math.ceil(MOST_CELLS / width));
  const rows =
    severity && kept < length
      ? rank(
          length,
          (row) => {
            const score = severity(row);
            return score > -Infinity ? score : -Number.MAX_VALUE;
          },
          kept,
        ).rows
      : firstRows(kept);
  const [first, ...rest] = entries.map(([column, values]) => [column, pick(values, rows)] as const);
  const added = Object.entries(beside)
    .map(([column, cell]) => [column, rows.map(cell)] as const)
    .filter(([, cells]) => cells.some((cell) => cell !== ''));
  const note = cutNote(kept, length, severity ? 'worst' : 'first');
  return { name, columns: Object.fromEntries([first, ...added, ...rest]), note };
}

/** Columns of the form `column[period][row]`, as one row for each period and element. */
function byPeriod(name: string, { id, ...columns }: Columns): Table {
  const nested = Object.entries(columns as Record<string, ArrayLike<ArrayLike<unknown>>>);
  const length = id.length * nested[0][1].length;
  const rows = firstRows(length * (nested.length + 2) <= MOST_CELLS / 3 ? length : Math.min(length, KEPT_ROWS));
  const period = rows.map((row) => Math.floor(row / id.length));
  const cells = nested.map(([column, values]) => [column, rows.map((row) => values[period[row]]?.[row % id.length])]);
  return {
    name,
    columns: { period, id: rows.map((row) => id[row % id.length]), ...Object.fromEntries(cells) },
    note: cutNote(rows.length, length, 'first'),
  };
}

/** Every table that has rows, in the result's order. */
export function tablesOf(result: object, hints: Readonly<Record<string, TableHints | undefined>> = {}): Table[] {
  return Object.entries(result).flatMap(([name, table]) => {
    if (!isRecord(table) || !isTable(table)) return [];
    const [first, ...rest] = Object.values(table);
    if (first.length === 0) return [];
    if ('periods' in result && 'id' in table && rest.some((column) => isList(column[0])))
      return [byPeriod(name, table)];
    const flat = Object.entries(table).filter(([, column]) => column.length === first.length && !isList(column[0]));
    return flat.length > 0 ? [toTable(name, Object.fromEntries(flat), hints[name])] : [];
  });
}
