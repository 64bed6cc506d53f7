import { BusbarError, invalidArgument, isRecord, show } from '../errors.js';
import { type OptionTable, resolveOptions } from '../options.js';
import type { Named } from './elements.js';

function frozenCopy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  if (Array.isArray(value)) return Object.freeze(typeof value[0] === 'number' ? value.slice() : value.map(frozenCopy));
  return freezeOwn({ ...value });
}

/** Freezes an object that nobody else holds, with copies of what it refers to. */
function freezeOwn(row: Record<string, unknown>): object {
  for (const name in row) if (typeof row[name] === 'object') row[name] = frozenCopy(row[name]);
  return Object.freeze(row);
}

/**
 * One kind of element of a feeder, by name, in the order added. Rows come back frozen, with their defaults filled in.
 * An edit with a wrong type, range or field throws and changes nothing; wrong references are found by `Feeder.validate`.
 */
export class Collection<Data extends Named, Row extends Data = Data> implements Iterable<Readonly<Row>> {
  /** @internal One row, in a message. */
  readonly noun: string;
  /** @internal Rises with every change. */
  revision = 0;
  readonly #fields: OptionTable;
  readonly #rows = new Map<string, Row>();

  /** @internal */
  constructor(noun: string, fields: OptionTable) {
    this.noun = noun;
    this.#fields = fields;
  }

  get length(): number {
    return this.#rows.size;
  }

  [Symbol.iterator](): Iterator<Readonly<Row>> {
    return this.#rows.values();
  }

  /** Undefined if there is none. */
  find(name: string): Readonly<Row> | undefined {
    if (typeof name !== 'string') throw invalidArgument('a name', 'a string', name);
    return this.#rows.get(name.toLowerCase());
  }

  get(name: string): Readonly<Row> {
    const row = this.find(name);
    if (!row) throw new BusbarError('INVALID_ARGUMENT', `there is no ${this.noun} named ${show(name)}.`);
    return row;
  }

  add(data: Data): void {
    const row = this.#check(data);
    if (this.find(row.name))
      throw new BusbarError('INVALID_ARGUMENT', `there is a ${this.noun} named ${show(row.name)} already.`);
    this.#store(row);
  }

  /** @example feeder.loads.set('671', { kw: 900 }); */
  set(name: string, changes: Partial<Omit<Data, 'name'>>): void {
    const old = this.get(name);
    if (!isRecord(changes)) throw invalidArgument('the changes', 'an object', changes);
    this.#store(this.#check({ ...old, ...changes, name: old.name }));
  }

  remove(name: string): void {
    this.#rows.delete(this.get(name).name.toLowerCase());
    this.revision++;
  }

  #check(data: unknown): Row {
    return freezeOwn(resolveOptions(this.#fields, data, 'field')) as Row;
  }

  #store(row: Row): void {
    this.#rows.set(row.name.toLowerCase(), row);
    this.revision++;
  }
}
