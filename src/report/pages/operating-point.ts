// One solved state of a network against its limits. The power flow and the OPF share it.
import type { NetworkTables } from '../../analyses/tables.js';
import type { Network } from '../../network/network.js';
import { counted } from '../../words.js';
import type { Finding } from '../page.js';
import { type Ranking, rank, type Score } from '../statistics.js';
import type { TableHints } from '../tables.js';
import { branchName, busName, finding, networkOf, otherGrid, percent, perUnit, type Setting } from './common.js';

/** A set point that equals its limit is no violation. */
export const VOLTAGE_MARGIN_PU = 1e-6;
export const OVERLOAD_PERCENT = 100.001;
export const MOST_MARKED = 2000;

/** Reads a column without expanding one that is left at its default. */
export function busColumn(network: Network, name: string): Score {
  const values = network.buses.store.numbersOrDefault(name);
  return typeof values === 'number' ? () => values : (row) => values[row];
}

export class OperatingPoint {
  readonly network: Network | undefined;
  /** How far a bus is outside its limits; negative within them, and NaN if they are not known. */
  readonly excessPu: Score;
  readonly outside: Ranking;
  readonly overloaded: Ranking;
  readonly #tables: NetworkTables;

  constructor(tables: NetworkTables, setting: Setting, hasVoltages: boolean) {
    const { buses, branches } = tables;
    const network = networkOf(setting);
    if (network && (network.buses.length !== buses.id.length || network.branches.length !== branches.id.length))
      throw otherGrid();
    const [lower, upper] = ['vmMinPu', 'vmMaxPu'].map((name) =>
      network && hasVoltages ? busColumn(network, name) : () => Number.NaN,
    );
    this.network = network;
    this.#tables = tables;
    this.excessPu = (row) => Math.max(lower(row) - buses.vmPu[row], buses.vmPu[row] - upper(row));
    this.outside = rank(buses.id.length, this.excessPu, MOST_MARKED, VOLTAGE_MARGIN_PU);
    this.overloaded = rank(branches.id.length, (row) => branches.loadingPercent[row], MOST_MARKED, OVERLOAD_PERCENT);
  }

  busNames(): string[] {
    return Array.from(this.#tables.buses.id, (id) => busName(this.network, id));
  }

  branchNames(): string[] {
    return Array.from(this.#tables.branches.id, (id) => branchName(this.network, id));
  }

  violations(): Finding[] {
    const { network, overloaded, outside } = this;
    const { buses, branches } = this.#tables;
    const limit = (row: number): string => {
      const [lower, upper] = ['vmMinPu', 'vmMaxPu'].map((name) => network?.buses.store.number(name, row) ?? 0);
      return buses.vmPu[row] < lower ? `below ${lower}` : `above ${upper}`;
    };
    return [
      finding(`${counted(overloaded.count, 'branch', 'branches')} overloaded`, overloaded, (row) => [
        branchName(network, branches.id[row]),
        percent(branches.loadingPercent[row]),
      ]),
      finding(`${counted(outside.count, 'bus', 'buses')} outside voltage limits`, outside, (row) => [
        busName(network, buses.id[row]),
        perUnit(buses.vmPu[row]),
        limit(row),
      ]),
    ];
  }

  tableHints(): Record<string, TableHints> {
    const { network, excessPu } = this;
    const { buses, branches } = this.#tables;
    const beside = (table: 'buses' | 'branches' | 'generators', ...columns: string[]): TableHints['beside'] =>
      network &&
      Object.fromEntries(columns.map((name) => [name, (row: number) => network[table].store.cell(name, row)]));
    return {
      buses: {
        severity: network ? excessPu : (row) => Math.abs(buses.vmPu[row] - 1),
        beside: beside('buses', 'name', 'baseKv'),
      },
      branches: { severity: (row) => branches.loadingPercent[row], beside: beside('branches', 'name', 'from', 'to') },
      generators: { beside: beside('generators', 'name', 'bus') },
    };
  }
}
