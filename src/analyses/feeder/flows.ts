// The tables of a solved feeder's branches, devices and controls.
import type { Lowered } from '../../feeder/lower.js';
import type { NativeFeederFlow } from '../../feeder/native.js';
import type { Flows } from '../tables.js';
import type { Prepared } from './prepare.js';

/** Lines, reactors and transformers in service, as `line.NAME`. For a transformer, "to" is all its further windings. */
export interface FeederBranchTable extends Omit<Flows, 'id'> {
  readonly id: string[];
  /** In any conductor; for a transformer, of its first winding. */
  readonly maxCurrentA: Float64Array;
  /** Current over `ratingA`, or a transformer's kVA over its own. NaN without a rating. */
  readonly loadingPercent: Float64Array;
}

/** What enters each phase conductor of each branch. */
export interface CurrentTable {
  readonly branch: string[];
  /** Both count from 1. */
  readonly terminal: Uint8Array;
  readonly conductor: Uint8Array;
  readonly currentA: Float64Array;
  readonly angleDeg: Float64Array;
}

export interface PowerTable {
  readonly id: string[];
  readonly pMw: Float64Array;
  readonly qMvar: Float64Array;
}

export interface RegulatorTable {
  readonly id: string[];
  /** In steps from the middle of its range, and as a ratio. */
  readonly tap: Float64Array;
  readonly tapPu: Float64Array;
  /** What it measures, with line-drop compensation. */
  readonly controlledV: Float64Array;
  readonly isInBand: Uint8Array;
}

export interface FeederFlowTables {
  readonly branches: FeederBranchTable;
  readonly currents: CurrentTable;
  /** Sources and generators give power, and loads take it. Generators have a row for each phase too, as `NAME.1`. */
  readonly sources: PowerTable;
  readonly loads: PowerTable;
  readonly generators: PowerTable;
  readonly generatorPhases: PowerTable;
  readonly regulators: RegulatorTable;
  readonly capacitors: { readonly id: string[]; readonly closedSteps: Float64Array; readonly qMvar: Float64Array };
}

/** Rows while they are collected. */
class Powers {
  readonly #id: string[] = [];
  readonly #pMw: number[] = [];
  readonly #qMvar: number[] = [];

  /** Adds to the last row if that has the same id. */
  add(id: string, pMw: number, qMvar: number): void {
    const isSame = this.#id.at(-1) === id;
    if (!isSame) this.#id.push(id);
    this.#pMw.push(pMw + (isSame ? (this.#pMw.pop() as number) : 0));
    this.#qMvar.push(qMvar + (isSame ? (this.#qMvar.pop() as number) : 0));
  }

  get table(): PowerTable {
    return { id: this.#id, pMw: new Float64Array(this.#pMw), qMvar: new Float64Array(this.#qMvar) };
  }
}

/** Sources, capacitors and earthing rods are branches to the solver alone. */
export const isReported = ({ id }: { id: string }): boolean => /^(line|reactor|transformer)\./.test(id);

function branchTables(
  { branches }: Lowered,
  native: NativeFeederFlow,
): Pick<FeederFlowTables, 'branches' | 'currents'> {
  const elements: number[] = [];
  const [maxCurrentA, loadingPercent]: number[][] = [[], []];
  const currents = {
    branch: [] as string[],
    terminal: [] as number[],
    conductor: [] as number[],
    place: [] as number[],
  };
  for (let element = 0, first = 0; element < branches.length; first += branches[element++].nodes.length) {
    const { id, nodes, conductors, phases, ratingA, ratingKva, isTransformer } = branches[element];
    if (!isReported(branches[element])) continue;
    let largestA = 0;
    for (let k = 0; k < nodes.length; k++) {
      if (k % conductors >= phases) continue;
      if (!isTransformer || k < conductors) largestA = Math.max(largestA, native.currentA[first + k]);
      currents.branch.push(id);
      currents.terminal.push(Math.floor(k / conductors) + 1);
      currents.conductor.push((k % conductors) + 1);
      currents.place.push(first + k);
    }
    elements.push(element);
    maxCurrentA.push(largestA);
    const kva = 1000 * Math.sqrt(native.pFromMw[element] ** 2 + native.qFromMvar[element] ** 2);
    loadingPercent.push(100 * (ratingKva ? kva / ratingKva : largestA / (ratingA ?? Number.NaN)));
  }
  const pick = (values: Float64Array, rows = elements): Float64Array =>
    new Float64Array(rows.map((row) => values[row]));
  return {
    branches: {
      id: elements.map((element) => branches[element].id),
      pFromMw: pick(native.pFromMw),
      qFromMvar: pick(native.qFromMvar),
      pToMw: pick(native.pToMw),
      qToMvar: pick(native.qToMvar),
      maxCurrentA: new Float64Array(maxCurrentA),
      loadingPercent: new Float64Array(loadingPercent),
    },
    currents: {
      branch: currents.branch,
      terminal: new Uint8Array(currents.terminal),
      conductor: new Uint8Array(currents.conductor),
      currentA: pick(native.currentA, currents.place),
      angleDeg: pick(native.currentDeg, currents.place),
    },
  };
}

export function tapOf(tapPu: number, { middlePu, stepPu }: Prepared['tapScales'][number]): number {
  return Math.round((1e6 * (tapPu - middlePu)) / stepPu) / 1e6 + 0;
}

export function flowTables({ lowered, tapScales }: Prepared, native: NativeFeederFlow): FeederFlowTables {
  const [sources, capacitors, loads, generators, generatorPhases] = Array.from({ length: 5 }, () => new Powers());
  for (let k = 0; k < lowered.branches.length; k++) {
    const { id } = lowered.branches[k];
    const givenMvar = 0 - native.qFromMvar[k] - native.qToMvar[k];
    if (id.startsWith('source.'))
      sources.add(id.slice('source.'.length), 0 - native.pFromMw[k] - native.pToMw[k], givenMvar);
    if (id.startsWith('capacitor.')) capacitors.add(id.slice('capacitor.'.length), native.closed[k], givenMvar);
  }
  let leg = 0;
  for (const { row, isGenerator } of lowered.devices) {
    for (let phase = 1; phase <= row.phases; phase++, leg++) {
      const pMw = native.legMw[leg];
      const qMvar = native.legMvar[leg];
      if (!isGenerator) loads.add(row.name, pMw, qMvar);
      if (isGenerator) generators.add(row.name, 0 - pMw, 0 - qMvar);
      if (isGenerator) generatorPhases.add(`${row.name}.${phase}`, 0 - pMw, 0 - qMvar);
    }
  }
  const { id, pMw: closedSteps, qMvar } = capacitors.table;
  return {
    ...branchTables(lowered, native),
    sources: sources.table,
    loads: loads.table,
    generators: generators.table,
    generatorPhases: generatorPhases.table,
    regulators: {
      id: lowered.regulators.map(({ name }) => name),
      tap: native.tapPu.map((tapPu, k) => tapOf(tapPu, tapScales[k])),
      tapPu: native.tapPu,
      controlledV: native.controlledV,
      isInBand: native.isInBand,
    },
    capacitors: { id, closedSteps, qMvar },
  };
}
