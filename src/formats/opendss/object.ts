// An OpenDSS object: property values that commands set one after another, with side effects between them.
import { show } from '../../errors.js';
import type { Feeder } from '../../feeder/feeder.js';
import { complete, ScriptFault, toBoolean, toChoice, toMetres, toNumber, unsupported, type Word } from './syntax.js';

export interface Place {
  readonly file: string;
  readonly line: number;
}

/** What a class may ask of the script. */
export interface Scope {
  readonly frequencyHz: number;
  readonly earthModel: string;
  find(className: string, name: string): DssObject;
  /** An array, written out or in a file. */
  numbers(text: string): number[];
  /** The rows of numbers in a text file. */
  rows(path: string): number[][];
  warn(message: string): void;
}

export interface Building extends Scope {
  readonly feeder: Feeder;
  /** The line type that was made for some shared data. */
  readonly typeNames: Map<unknown, string>;
}

type Parser = (text: string, object: DssObject, scope: Scope) => unknown;

export interface ClassSpec {
  /**
   * In OpenDSS's order, which positional values and abbreviations follow. `name=1.5` is a number with its default, and
   * `name=` one without; `name=yes` and `name=no` are flags; `name$` is text, `name[]` an array of numbers, and
   * `name~` a unit of length. `name!` is refused. A bare name is ignored, unless it has a parser.
   */
  readonly properties: string;
  /** Further values that an object starts with. */
  readonly initial?: Readonly<Record<string, unknown>>;
  readonly parsers?: Readonly<Record<string, Parser>>;
  /** After a property is set. */
  changed?(object: DssObject, property: string, scope: Scope): void;
  /** After each command. */
  edited?(object: DssObject, scope: Scope): void;
  build?(object: DssObject, building: Building): void;
}

const CONNECTIONS = ['wye', 'delta', 'y', 'ln', 'll'] as const;
export const toConnection = (text: string): 'wye' | 'delta' =>
  ['delta', 'll'].includes(toChoice(text, CONNECTIONS)) ? 'delta' : 'wye';

export function toCount(text: string, most = 64): number {
  const count = toNumber(text);
  if (!Number.isInteger(count) || count < 1 || count > most)
    throw new ScriptFault(`${show(text)} is not a whole number from 1 to ${most}.`);
  return count;
}

const KINDS: Readonly<Record<string, Parser>> = {
  $: (text) => text.trim().toLowerCase(),
  '[]': (text, _, scope) => scope.numbers(text),
  '~': toMetres,
};
const COMMON: Readonly<Record<string, Parser>> = {
  conn: toConnection,
  phases: (text) => toCount(text),
  nphases: (text) => toCount(text),
};
/** `like` copies an object's data, not its place in the circuit. */
const NOT_COPIED = ['bus1', 'bus2', 'buses', 'enabled', 'open'];

export class DssClass {
  readonly name: string;
  readonly spec: ClassSpec;
  readonly #names: string[] = [];
  readonly #positions = new Map<string, number>();
  readonly #parsers: (Parser | undefined)[] = [];
  readonly defaults: Record<string, unknown>;

  constructor(name: string, spec: ClassSpec) {
    this.name = name;
    this.spec = spec;
    this.defaults = { enabled: true, conn: 'wye', ...spec.initial };
    for (const entry of spec.properties.split(/\s+/)) {
      const [, property, kind, given] = /^(.+?)(=|\$|\[\]|~|!|$)(.*)/.exec(entry) as string[];
      const isFlag = given === 'yes' || given === 'no';
      if (given !== '') this.defaults[property] = isFlag ? given === 'yes' : Number(given);
      const refuse = (): never => {
        throw unsupported(`${name}'s ${property}`);
      };
      const parser = kind === '=' ? (isFlag ? toBoolean : toNumber) : kind === '!' ? refuse : KINDS[kind];
      this.#parsers.push(spec.parsers?.[property] ?? COMMON[property] ?? parser);
      this.#positions.set(property, this.#names.push(property) - 1);
    }
  }

  edit(object: DssObject, words: readonly Word[], scope: Scope): void {
    let position = -1;
    for (let k = 0; k < words.length; k++) {
      const { name, value } = words[k];
      position =
        name === ''
          ? position + 1
          : (this.#positions.get(name) ?? this.#names.indexOf(complete(name, this.#names) ?? ''));
      const property = this.#names[position];
      if (property === undefined) {
        throw new ScriptFault(
          name ? `a ${this.name} has no property ${show(name)}.` : `${show(value)} is one value too many.`,
        );
      }
      const parser = this.#parsers[position];
      if (property === 'like') {
        const copied = Object.entries(scope.find(this.name, value).values).filter(([key]) => !NOT_COPIED.includes(key));
        Object.assign(object.values, Object.fromEntries(copied));
      } else if (parser && value !== '') {
        try {
          object.values[property] = parser(value, object, scope);
        } catch (error) {
          if (error instanceof ScriptFault && error.code === 'INVALID_FILE')
            error.message = `${property}: ${error.message}`;
          throw error;
        }
        this.spec.changed?.(object, property, scope);
      }
    }
    this.spec.edited?.(object, scope);
  }
}

/** Its arrays are never changed in place, so objects may share them. */
export class DssObject {
  readonly type: DssClass;
  readonly name: string;
  /** Where it was defined. */
  readonly place: Place;
  readonly values: Record<string, unknown>;

  constructor(type: DssClass, name: string, place: Place) {
    this.type = type;
    this.name = name;
    this.place = place;
    this.values = Object.create(type.defaults);
  }

  /** The caller knows the type, from the class's properties. */
  get<Value>(property: string): Value {
    return this.values[property] as Value;
  }

  number(property: string): number {
    return this.values[property] as number;
  }

  text(property: string): string | undefined {
    return this.values[property] as string | undefined;
  }

  has(property: string): boolean {
    return this.values[property] !== undefined;
  }

  /** A property without which the object means nothing. */
  needed<Value = string>(property: string): Value {
    if (!this.has(property)) throw new ScriptFault(`it has no ${property}.`);
    return this.get(property);
  }

  set(values: Readonly<Record<string, unknown>>): void {
    for (const property in values) this.values[property] = values[property];
  }

  /** The fields that every circuit element has. */
  get identity(): { name: string; inService: boolean } {
    return { name: this.name, inService: this.get('enabled') };
  }
}
