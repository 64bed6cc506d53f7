// The storage behind a table: one array for each column that differs from its default somewhere.
import { BusbarError } from '../errors.js';
import { allocate, type Cell, type Cells } from './cells.js';
import { IdIndex } from './id-index.js';
import type { ColumnSpec, Range, Schema, TableName } from './schema.js';

/** kMostRows in native/binding/network.hpp. */
export const MAX_ROWS = 2 ** 28;

const ANY: Range = { min: -Infinity, max: Infinity, expected: 'a number', allowsNaN: true };
const EXTRA: ColumnSpec = { kind: 'number', fallback: 0, range: ANY };

export type Numeric = Float64Array | Uint8Array;

/**
 * Takes cells as they are stored, and checks nothing: this is the side of a table that readers and analyses use.
 * A name outside the schema is an extra column of numbers, which a file held and Busbar only carries along.
 */
export class ColumnStore {
  readonly table: TableName;
  readonly noun: string;
  readonly specs: Readonly<Record<string, ColumnSpec>>;
  length = 0;
  /** Rises with every change. */
  revision = 0;
  #capacity = 0;
  /** Without an `id` column, ids count from 1. */
  #columns = new Map<string, Cells>();
  #changedAt = new Map<string, number>();
  #resizedAt = 0;
  #index: IdIndex | undefined;
  #highestId: number | undefined;

  constructor(schema: Schema<unknown>) {
    this.table = schema.table;
    this.noun = schema.noun;
    this.specs = schema.columns;
  }

  spec(name: string): ColumnSpec {
    return Object.hasOwn(this.specs, name) ? this.specs[name] : EXTRA;
  }

  /** The columns that take memory, the schema's first. */
  storedNames(): string[] {
    return [...Object.keys(this.specs).filter((name) => this.#columns.has(name)), ...this.extraNames()];
  }

  extraNames(): string[] {
    return [...this.#columns.keys()].filter((name) => !Object.hasOwn(this.specs, name));
  }

  /** The revision at which a column last changed. */
  revisionOf(name: string): number {
    return Math.max(this.#changedAt.get(name) ?? 0, this.#resizedAt);
  }

  cell(name: string, row: number): Cell {
    const cells = this.#columns.get(name);
    return cells ? cells[row] : this.#fallback(name, row);
  }

  number(name: string, row: number): number {
    return this.cell(name, row) as number;
  }

  /** A view of a column's numbers, or the default that all its rows have. Not for the id. Do not write to it. */
  numbersOrDefault(name: string): Numeric | number {
    const cells = this.#columns.get(name) as Numeric | undefined;
    if (!cells) return this.#fallback(name, 0) as number;
    return cells.length === this.length ? cells : cells.subarray(0, this.length);
  }

  /** A value for every row: a view where the column is stored, so do not write to it. */
  numbers(name: string): Numeric {
    return this.#columns.has(name) ? (this.numbersOrDefault(name) as Numeric) : (this.copy(name) as Numeric);
  }

  copy(name: string): Cells {
    return this.#columns.get(name)?.slice(0, this.length) ?? this.#defaults(name, this.length);
  }

  ids(): Float64Array {
    return this.copy('id') as Float64Array;
  }

  get hasOwnIds(): boolean {
    return this.#columns.has('id');
  }

  /** The row with this id, or -1. */
  rowOf(id: number): number {
    const ids = this.#columns.get('id') as Float64Array | undefined;
    if (!ids) return Number.isInteger(id) && id >= 1 && id <= this.length ? id - 1 : -1;
    if (!this.#index) {
      this.#index = new IdIndex(this.length);
      for (let row = 0; row < this.length; row++) this.#index.insert(ids, row);
    }
    return this.#index.find(ids, id);
  }

  nextId(): number {
    if (!this.hasOwnIds) return this.length + 1;
    if (this.#highestId === undefined) {
      this.#highestId = 0;
      for (const id of this.numbers('id')) if (id > this.#highestId) this.#highestId = id;
    }
    return this.#highestId + 1;
  }

  /** Replaces the whole table, and takes the arrays over without copying. Each has `length` cells. */
  load(length: number, columns: Readonly<Record<string, Cells | undefined>>): void {
    this.#checkLength(length);
    this.length = this.#capacity = length;
    this.#columns = new Map();
    this.#resized();
    for (const [name, cells] of Object.entries(columns)) if (cells) this.replace(name, cells);
  }

  /** Takes over an array of `length` cells. One that holds only the default is dropped. */
  replace(name: string, cells: Cells): void {
    if (this.#isDefault(name, cells)) this.#columns.delete(name);
    else this.#columns.set(name, this.#withCapacity(name, cells));
    this.#changed(name);
  }

  write(name: string, row: number, cell: Cell): void {
    if (Object.is(cell, this.cell(name, row))) return;
    this.#materialize(name)[row] = cell;
    this.#changed(name);
  }

  /** Adds a row of defaults, and returns it. */
  append(id: number): number {
    this.#checkLength(this.length + 1);
    if (this.length === this.#capacity) {
      this.#capacity = Math.max(16, 2 * this.#capacity);
      for (const [name, cells] of this.#columns) this.#columns.set(name, this.#withCapacity(name, cells));
    }
    const row = this.length++;
    for (const [name, cells] of this.#columns) cells[row] = this.#fallback(name, row);
    this.#resizedAt = ++this.revision;
    if (this.hasOwnIds || id !== row + 1) {
      const ids = this.#materialize('id') as Float64Array;
      ids[row] = id;
      if (this.#index?.isFull) this.#index = undefined;
      this.#index?.insert(ids, row);
      if (this.#highestId !== undefined && id > this.#highestId) this.#highestId = id;
    }
    return row;
  }

  remove(row: number): void {
    if (row < this.length - 1) this.#materialize('id');
    for (const cells of this.#columns.values()) {
      if (Array.isArray(cells)) cells.splice(row, 1);
      else cells.copyWithin(row, row + 1, this.length);
    }
    this.length--;
    this.#resized();
  }

  copyFrom(other: ColumnStore): void {
    this.load(other.length, Object.fromEntries(other.storedNames().map((name) => [name, other.copy(name)])));
  }

  #checkLength(length: number): void {
    if (length > MAX_ROWS) throw new BusbarError('LIMIT_EXCEEDED', `a table holds at most ${MAX_ROWS} rows.`);
  }

  #changed(name: string): void {
    this.#changedAt.set(name, ++this.revision);
    if (name === 'id') this.#index = this.#highestId = undefined;
  }

  #resized(): void {
    this.#resizedAt = ++this.revision;
    this.#index = this.#highestId = undefined;
  }

  #fallback(name: string, row: number): Cell {
    const spec = this.spec(name);
    if ('fallback' in spec) return spec.fallback;
    return spec.kind === 'id' ? row + 1 : Number.NaN;
  }

  #defaults(name: string, capacity: number): Cells {
    const cells = allocate(this.spec(name), capacity);
    if (Array.isArray(cells)) return new Array<Cell>(this.length).fill(this.#fallback(name, 0));
    if (name !== 'id') return cells.fill(this.#fallback(name, 0) as number);
    for (let row = 0, { length } = this; row < length; row++) cells[row] = row + 1;
    return cells;
  }

  #isDefault(name: string, cells: Cells): boolean {
    if (this.spec(name) === EXTRA) return cells.length === 0;
    const fallback = this.#fallback(name, 0);
    if (name === 'id') return countsFromOne(cells as Float64Array);
    if (!Array.isArray(cells)) return isUniform(cells, fallback as number);
    return cells.every((cell) => cell === fallback);
  }

  #withCapacity(name: string, cells: Cells): Cells {
    if (Array.isArray(cells) || cells.length === this.#capacity) return cells;
    const grown = allocate(this.spec(name), this.#capacity) as Numeric;
    grown.set(cells);
    return grown;
  }

  #materialize(name: string): Cells {
    const cells = this.#columns.get(name) ?? this.#defaults(name, this.#capacity);
    this.#columns.set(name, cells);
    return cells;
  }
}

function countsFromOne(ids: Float64Array): boolean {
  for (let row = 0; row < ids.length; row++) if (ids[row] !== row + 1) return false;
  return true;
}

function isUniform(values: Numeric, value: number): boolean {
  if (Number.isNaN(value)) return values.every(Number.isNaN);
  for (let row = 0; row < values.length; row++) if (values[row] !== value) return false;
  return true;
}
