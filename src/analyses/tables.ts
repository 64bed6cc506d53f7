// The tables of a solved network, which every analysis of one operating point returns.
import type { Network } from '../network/network.js';

/** Power entering the element at each end. Zero when it is out of service or without supply. */
export interface Flows {
  readonly id: Float64Array;
  readonly pFromMw: Float64Array;
  readonly qFromMvar: Float64Array;
  readonly pToMw: Float64Array;
  readonly qToMvar: Float64Array;
}

/** Columns, with every row of the network in its order. */
export interface NetworkTables {
  /** Voltages are NaN where there is no supply. */
  readonly buses: { readonly id: Float64Array; readonly vmPu: Float64Array; readonly vaDeg: Float64Array };
  readonly generators: { readonly id: Float64Array; readonly pMw: Float64Array; readonly qMvar: Float64Array };
  /** `loadingPercent` is the larger end's MVA over `ratingMva`, and NaN without a rating. */
  readonly branches: Flows & { readonly loadingPercent: Float64Array };
  readonly dcLines: Flows;
}

/** What `put_tables` in native/binding/results.hpp adds. */
export type NativeTables = { readonly [Name in keyof NetworkTables]: Omit<NetworkTables[Name], 'id'> };
export type TableIds = Readonly<Record<keyof NetworkTables, Float64Array>>;

/** Taken before a solve starts, since the network may be edited meanwhile. */
export function copyIds({ buses, generators, branches, dcLines }: Network): TableIds {
  return {
    buses: buses.store.ids(),
    generators: generators.store.ids(),
    branches: branches.store.ids(),
    dcLines: dcLines.store.ids(),
  };
}

export function withIds(tables: NativeTables, ids: TableIds): NetworkTables {
  return {
    buses: { id: ids.buses, ...tables.buses },
    generators: { id: ids.generators, ...tables.generators },
    branches: { id: ids.branches, ...tables.branches },
    dcLines: { id: ids.dcLines, ...tables.dcLines },
  };
}
