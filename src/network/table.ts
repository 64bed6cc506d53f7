import { BusbarError, invalidArgument, isRecord, show, unknownName } from '../errors.js';
import { allocate, type Cell, fromCell, toCell } from './cells.js';
import { ColumnStore } from './column-store.js';
import type { Element } from './rows.js';
import type { ColumnSpec, Schema } from './schema.js';

/** A new row: its buses, and whatever differs from the defaults. */
export type NewRow<Row> = Partial<Row> & Pick<Row, keyof Row & ('bus' | 'from' | 'to')>;

/** Numbers come as a Float64Array, and all else as a plain array. */
export type ColumnOf<Value> = [Value] extends [number] ? Float64Array : Value[];

/**
 * One kind of element of a network, in the order in which the rows were added. Rows and columns that it returns are
 * copies. An edit with a wrong type or name throws and changes nothing; wrong values are found by `Network.validate`.
 */
export class Table<Row extends Element> implements Iterable<Row> {
  /** @internal */
  readonly store: ColumnStore;

  /** @internal */
  constructor(schema: Schema<Row>) {
    this.store = new ColumnStore(schema);
  }

  get length(): number {
    return this.store.length;
  }

  /** Where the row with this id stands, here and in results; -1 if there is none. */
  indexOf(id: number): number {
    if (typeof id !== 'number') throw invalidArgument('an id', 'a number', id);
    return this.store.rowOf(id);
  }

  get(id: number): Row {
    return this.#read(this.#existing(id));
  }

  *[Symbol.iterator](): Iterator<Row> {
    for (let row = 0; row < this.length; row++) yield this.#read(row);
  }

  /** Adds a row at the end, and returns its id. */
  add(row: NewRow<Row>): number {
    const cells = this.#toCells(row);
    for (const [name, spec] of Object.entries(this.store.specs)) {
      if (spec.kind === 'bus' && !cells.has(name)) throw invalidArgument(this.#label(name), 'a bus id', undefined);
    }
    const id = (cells.get('id') as number | undefined) ?? this.store.nextId();
    const added = this.store.append(id);
    for (const [name, cell] of cells) this.store.write(name, added, cell);
    return id;
  }

  /** @example network.loads.set(14, { pMw: 20 }); */
  set(id: number, changes: Partial<Row>): void {
    const row = this.#existing(id);
    for (const [name, cell] of this.#toCells(changes)) this.store.write(name, row, cell);
  }

  /** The other rows keep their ids. To try an outage, setting `inService` is quicker. */
  remove(id: number): void {
    this.store.remove(this.#existing(id));
  }

  column<Name extends keyof Row & string>(name: Name): ColumnOf<Row[Name]> {
    const spec = this.#spec(name);
    const cells = this.store.copy(name);
    const values = cells instanceof Uint8Array ? Array.from(cells, (cell) => fromCell(spec, cell)) : cells;
    return values as ColumnOf<Row[Name]>;
  }

  /** @example network.loads.setColumn('pMw', network.loads.column('pMw').map((p) => 1.1 * p)); */
  setColumn<Name extends keyof Row & string>(name: Name, values: ArrayLike<Row[Name]>): void {
    const spec = this.#spec(name);
    const label = this.#label(name);
    if (!(Array.isArray(values) || ArrayBuffer.isView(values)) || values.length !== this.length) {
      throw invalidArgument(label, `an array of ${this.length} values`, values);
    }
    const cells = allocate(spec, this.length);
    if (cells instanceof Float64Array && values instanceof Float64Array) cells.set(values);
    else for (let row = 0; row < this.length; row++) cells[row] = toCell(spec, values[row], label);
    this.store.replace(name, cells);
  }

  #label(name: string): string {
    return `${this.store.table}.${name}`;
  }

  #spec(name: string): ColumnSpec {
    const { specs, table } = this.store;
    if (typeof name !== 'string') throw invalidArgument('a column name', 'a string', name);
    if (!Object.hasOwn(specs, name)) throw unknownName(`column of ${table}`, name, Object.keys(specs));
    return specs[name];
  }

  #existing(id: number): number {
    const row = this.indexOf(id);
    if (row < 0) throw new BusbarError('INVALID_ARGUMENT', `there is no ${this.store.noun} with id ${show(id)}.`);
    return row;
  }

  #toCells(values: unknown): Map<string, Cell> {
    if (!isRecord(values)) throw invalidArgument(`a ${this.store.noun}`, 'an object', values);
    const cells = new Map<string, Cell>();
    for (const [name, value] of Object.entries(values)) {
      const spec = this.#spec(name);
      if (value !== undefined || spec.kind === 'cost') cells.set(name, toCell(spec, value, this.#label(name)));
    }
    return cells;
  }

  #read(row: number): Row {
    const values: Record<string, unknown> = {};
    for (const [name, spec] of Object.entries(this.store.specs))
      values[name] = fromCell(spec, this.store.cell(name, row));
    return values as Row;
  }
}
