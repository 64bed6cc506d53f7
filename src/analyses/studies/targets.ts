// Finds the rows of a `Network` that profile columns or uncertain inputs name.
import { MAX_PROBLEMS, type Problem, problemsError, show } from '../../errors.js';
import type { ProfileFrame, Target } from '../../formats/profiles.js';
import type { ColumnStore } from '../../network/column-store.js';
import type { Network } from '../../network/network.js';

const TABLES = { load: 'loads', generator: 'generators', storage: 'storage' } as const;
export type TargetTable = keyof typeof TABLES;

/** The fields of each table that an analysis takes. */
export type TargetFields = Readonly<Partial<Record<TargetTable, readonly string[]>>>;

export const EVERY_ROW = -1;

export interface ResolvedTarget {
  readonly table: TargetTable;
  readonly field: string;
  /** Or EVERY_ROW. A value for one row overrides that for every row; scales multiply. */
  readonly row: number;
}

/** The table that profiles call `load` or `loads`, for example. */
export function targetStore(network: Network, name: string): ColumnStore | undefined {
  const table = Object.entries(TABLES).find((names) => names.includes(name))?.[1];
  return table && network[table].store;
}

function resolve(network: Network, target: Target, fields: TargetFields): ResolvedTarget | string {
  const tables = Object.keys(fields) as TargetTable[];
  const table = tables.find((name) => name === target.table || TABLES[name] === target.table);
  if (!table) return `the table must be one of ${tables.join(', ')}`;
  if (!fields[table]?.includes(target.field)) return `the field must be one of ${fields[table]?.join(', ')}`;
  if (target.id === '*') return { table, field: target.field, row: EVERY_ROW };
  const { store } = network[TABLES[table]];
  const row = /^[+-]?\d+(\.\d+)?$/.test(target.id) ? store.rowOf(Number(target.id)) : -1;
  return row < 0 ? `there is no ${store.noun} with id ${target.id}` : { table, field: target.field, row };
}

/** One for each target, in their order. Throws, naming every target that the network or the analysis lacks. */
export function resolveTargets(
  network: Network,
  { targets, place }: Pick<ProfileFrame, 'targets' | 'place'>,
  fields: TargetFields,
): ResolvedTarget[] {
  const problems: Problem[] = [];
  const seen = new Set<string>();
  const resolved = targets.flatMap((target) => {
    const found = resolve(network, target, fields);
    const key = typeof found === 'string' ? '' : `${found.table}.${found.row}.${found.field}`;
    const cause = typeof found === 'string' ? found : seen.has(key) && 'another column sets the same value';
    seen.add(key);
    if (cause && problems.length < MAX_PROBLEMS)
      problems.push({ ...place, message: `${show(target.name)}: ${cause}.` });
    return typeof found === 'string' ? [] : found;
  });
  if (problems.length > 0) throw problemsError(place.file ? 'INVALID_FILE' : 'INVALID_ARGUMENT', problems);
  return resolved;
}

/** The rows with these ids. Throws, naming those that the table lacks. */
export function rowsOf(store: ColumnStore, ids: readonly number[]): Int32Array {
  const rows = Int32Array.from(ids, (id) => store.rowOf(id));
  const unknown = ids.filter((_, k) => rows[k] < 0).slice(0, MAX_PROBLEMS);
  const problems = unknown.map((id) => ({ message: `there is no ${store.noun} with id ${id}.` }));
  if (problems.length > 0) throw problemsError('INVALID_ARGUMENT', problems);
  return rows;
}
