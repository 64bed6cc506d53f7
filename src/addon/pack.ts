// A network as the addon reads it (native/binding/network.cpp).
import { busRows } from '../network/bus-rows.js';
import type { ColumnStore } from '../network/column-store.js';
import type { Network } from '../network/network.js';
import type { TableName } from '../network/schema.js';
import { assertValid } from '../network/validate.js';

/** `count`, and each numeric column but the id: an array, or one number for all rows. Buses are named by row. */
export type PackedTable = Readonly<Record<string, Float64Array | Int32Array | Uint8Array | number>>;
export type PackedNetwork = { readonly baseMva: number } & Readonly<Record<TableName, PackedTable>>;

const kept = new WeakMap<ColumnStore, { revision: number; busRevision: number; table: PackedTable }>();

function packTable(store: ColumnStore, buses: ColumnStore): PackedTable {
  const known = kept.get(store);
  if (known?.revision === store.revision && known.busRevision === buses.revision) return known.table;
  const table: Record<string, PackedTable[string]> = { count: store.length };
  for (const name in store.specs) {
    const { kind } = store.specs[name];
    if (kind === 'bus') table[name] = busRows(store, name, buses);
    else if (kind === 'number' || kind === 'flag' || kind === 'choice') table[name] = store.numbersOrDefault(name);
  }
  kept.set(store, { revision: store.revision, busRevision: buses.revision, table });
  return table;
}

/** About what the addon's copy takes. */
export function packedBytes({ baseMva: _, ...tables }: PackedNetwork): number {
  let bytes = 0;
  for (const table of Object.values(tables)) {
    for (const name in table) bytes += typeof table[name] === 'number' ? 0 : table[name].byteLength;
  }
  return bytes;
}

/** Validates the network. The result holds views, not copies: hand it to the addon before anything can edit it. */
export function packNetwork(network: Network): PackedNetwork {
  assertValid(network);
  const tables = network.stores().map((store) => [store.table, packTable(store, network.buses.store)]);
  return { baseMva: network.baseMva, ...(Object.fromEntries(tables) as Record<TableName, PackedTable>) };
}
