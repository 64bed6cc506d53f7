import { invalidArgument, isRecord, type Problem } from '../errors.js';
import { number, resolveOptions, type TableFor, text } from '../options.js';
import type { ColumnStore } from './column-store.js';
import { type LineData, lineToBranch, type TransformerData, transformerToBranch } from './equipment.js';
import type { Branch, Bus, DcLine, Extra, Generator, Load, Shunt, Storage } from './rows.js';
import { BRANCHES, BUSES, DC_LINES, GENERATORS, LOADS, SHUNTS, STORAGE, TABLE_NAMES } from './schema.js';
import { type NewRow, Table } from './table.js';
import { findProblems } from './validate.js';

export interface NetworkOptions {
  name?: string;
  description?: string;
  /** The base of per-unit values. Default 100. */
  baseMva?: number;
  /** Default 50. */
  frequencyHz?: number;
}

const OPTIONS = {
  name: text(),
  description: text(),
  baseMva: number(100, { above: 0 }),
  frequencyHz: number(50, { above: 0 }),
} satisfies TableFor<NetworkOptions>;

/**
 * A balanced grid, as tables of typed columns.
 *
 * @example
 * const grid = new Network();
 * const source = grid.addBus({ baseKv: 20, type: 'reference' });
 * const town = grid.addBus({ baseKv: 20 });
 * grid.addGenerator({ bus: source, vmSetPu: 1.02 });
 * grid.addLine({ from: source, to: town, lengthKm: 8, rOhmPerKm: 0.16, xOhmPerKm: 0.11 });
 * grid.addLoad({ bus: town, pMw: 4, qMvar: 1 });
 */
export class Network {
  name: string;
  /** Free text, such as a case file's opening comment with its authors and terms. */
  description: string;
  readonly baseMva: number;
  readonly frequencyHz: number;
  readonly buses: Table<Bus> = new Table(BUSES);
  readonly branches: Table<Branch> = new Table(BRANCHES);
  readonly generators: Table<Generator> = new Table(GENERATORS);
  readonly loads: Table<Load> = new Table(LOADS);
  readonly shunts: Table<Shunt> = new Table(SHUNTS);
  readonly storage: Table<Storage> = new Table(STORAGE);
  readonly dcLines: Table<DcLine> = new Table(DC_LINES);
  /** What reading its file had to assume. Every result repeats these. */
  readonly warnings: string[] = [];
  /** @internal The fields of a MATPOWER case that have no table. */
  readonly extras = new Map<string, Extra>();

  constructor(options: NetworkOptions = {}) {
    const resolved = resolveOptions(OPTIONS, options);
    this.name = resolved.name ?? '';
    this.description = resolved.description ?? '';
    this.baseMva = resolved.baseMva;
    this.frequencyHz = resolved.frequencyHz;
  }

  /** Each `add` method returns the new row's id. Shunts, storage and DC lines are added through their tables. */
  addBus(bus: NewRow<Bus> = {}): number {
    return this.buses.add(bus);
  }

  addLine(line: LineData): number {
    return this.branches.add(lineToBranch(this, line));
  }

  addTransformer(transformer: TransformerData): number {
    return this.branches.add(transformerToBranch(this, transformer));
  }

  /** With a `vmSetPu`, it also turns a PQ bus into a PV bus. */
  addGenerator(generator: NewRow<Generator>): number {
    const holdsVoltage = isRecord(generator) && generator.vmSetPu !== undefined;
    const becomesPv = holdsVoltage && this.buses.get(generator.bus).type === 'pq';
    const id = this.generators.add(generator);
    if (becomesPv) this.buses.set(generator.bus, { type: 'pv' });
    return id;
  }

  addLoad(load: NewRow<Load>): number {
    return this.loads.add(load);
  }

  /** Everything that would make an analysis refuse the network. Empty if it is sound. */
  validate(): Problem[] {
    return findProblems(this);
  }

  clone(): Network {
    const { name, description, baseMva, frequencyHz } = this;
    const copy = new Network({ name, description, baseMva, frequencyHz });
    for (const table of TABLE_NAMES) copy[table].store.copyFrom(this[table].store);
    for (const [field, extra] of this.extras) copy.extras.set(field, extra);
    copy.warnings.push(...this.warnings);
    return copy;
  }

  /** @internal */
  stores(): ColumnStore[] {
    return TABLE_NAMES.map((table) => this[table].store);
  }
}

export function assertNetwork(value: unknown): asserts value is Network {
  if (!(value instanceof Network)) throw invalidArgument('the network', 'a Network', value);
}
