// Numbers buses and nodes as terminals name them.
import { show } from '../errors.js';
import type { Connection, Terminal } from './elements.js';

export const EARTH = -1;

/** What is wrong with one element. Lowering reports it, and goes on with the next. */
export class ElementProblem extends Error {}

export function busOf(terminal: Terminal): string {
  const dot = terminal.indexOf('.');
  return (dot < 0 ? terminal : terminal.slice(0, dot)).trim().toLowerCase();
}

const NO_PARTS: readonly string[] = [];

/** The node numbers of a terminal's conductors. */
export function numbersOf(terminal: Terminal, phases: number, conductors: number): number[] {
  const parts = terminal.includes('.') ? terminal.split('.') : NO_PARTS;
  const numbers: number[] = [];
  for (let k = 1; k <= conductors; k++) {
    const number = parts[k] ? Number(parts[k]) : k <= phases ? k : 0;
    if (!Number.isInteger(number) || number < 0)
      throw new ElementProblem(`${show(terminal)} is not a bus with node numbers`);
    numbers.push(number);
  }
  return numbers;
}

export class Nodes {
  readonly busNames: string[] = [];
  readonly busOfNode: number[] = [];
  /** The user's number of each node; 0 for the loose end of an open conductor, which results leave out. */
  readonly numberOfNode: number[] = [];
  /** For each bus, its nodes by number. */
  readonly #nodesAt: number[][] = [];
  readonly #busIndex = new Map<string, number>();
  /** For each bus name, the numbers that stand for the earth. */
  readonly earthed = new Map<string, number[]>();

  findBus(name: string): number | undefined {
    return this.#busIndex.get(name);
  }

  findNode(bus: number, number: number): number | undefined {
    return this.#nodesAt[bus][number];
  }

  /** With `mustExist` it makes no new node. */
  of(terminal: Terminal, phases: number, conductors = phases, mustExist = false): number[] {
    const name = busOf(terminal);
    if (name === '') throw new ElementProblem(`${show(terminal)} names no bus`);
    const earthed = this.earthed.get(name);
    let bus = this.#busIndex.get(name);
    const found = numbersOf(terminal, phases, conductors);
    for (let k = 0; k < conductors; k++) {
      const number = found[k];
      if (number === 0 || earthed?.includes(number)) {
        found[k] = EARTH;
        continue;
      }
      const known = bus === undefined ? undefined : this.#nodesAt[bus][number];
      if (known === undefined && mustExist) throw new ElementProblem(`nothing is connected to ${name}.${number}`);
      bus ??= this.#addBus(name);
      found[k] = known ?? this.#addNode(bus, number);
    }
    return found;
  }

  /** A bus without a name, for loose ends. */
  looseBus(): number {
    return this.#addBus('');
  }

  looseEnd(bus: number): number {
    return this.#addNode(bus, 0);
  }

  #addBus(name: string): number {
    if (name !== '') this.#busIndex.set(name, this.busNames.length);
    this.#nodesAt.push([]);
    return this.busNames.push(name) - 1;
  }

  #addNode(bus: number, number: number): number {
    this.#nodesAt[bus][number] = this.busOfNode.length;
    this.numberOfNode.push(number);
    return this.busOfNode.push(bus) - 1;
  }
}

interface Connected {
  readonly bus: Terminal;
  readonly phases: number;
  readonly connection: Connection;
}

/** The node at each end of each phase of a shunt element. Fewer than three phases in delta leave it open. */
export function legsOf(nodes: Nodes, { bus, phases, connection }: Connected, mustExist = false): [number[], number[]] {
  const all = nodes.of(bus, phases, connection === 'delta' && phases > 2 ? phases : phases + 1, mustExist);
  const from = all.slice(0, phases);
  return [from, from.map((_, k) => all[connection === 'wye' ? phases : (k + 1) % all.length])];
}

/** The voltage across one phase, from a rating that is line to line for two or three phases. */
export function legKv(kv: number, phases: number, connection: Connection): number {
  return connection === 'wye' && (phases === 2 || phases === 3) ? kv / Math.sqrt(3) : kv;
}
