// Tables name buses by id; native code wants rows. The translation is kept until either side changes.
import type { ColumnStore } from './column-store.js';

interface Translation {
  readonly revision: number;
  readonly busRevision: number;
  readonly rows: Int32Array;
}

const translations = new WeakMap<ColumnStore, Map<string, Translation>>();

function translate(ids: ArrayLike<number>, buses: ColumnStore): Int32Array {
  const rows = new Int32Array(ids.length);
  const { hasOwnIds, length } = buses;
  for (let row = 0; row < ids.length; row++) {
    const id = ids[row];
    rows[row] = !hasOwnIds && id === (id | 0) && id >= 1 && id <= length ? id - 1 : buses.rowOf(id);
  }
  return rows;
}

/** For each row of `store`, the row of the bus that `column` names, or -1. Do not write to it. */
export function busRows(store: ColumnStore, column: string, buses: ColumnStore): Int32Array {
  const kept = translations.get(store) ?? new Map<string, Translation>();
  translations.set(store, kept);
  const [revision, busRevision] = [store.revisionOf(column), buses.revisionOf('id')];
  const known = kept.get(column);
  if (known?.revision === revision && known.busRevision === busRevision) return known.rows;
  const rows = translate(store.numbers(column), buses);
  kept.set(column, { revision, busRevision, rows });
  return rows;
}
