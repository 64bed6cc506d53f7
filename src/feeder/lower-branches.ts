// Sources, lines, reactors, capacitors and transformers, as the addon's lines and transformers.
import { show } from '../errors.js';
import type { Matrix, Opening } from './elements.js';
import type { Feeder, RowOf } from './feeder.js';
import { fromSequences, squareMatrix } from './line-types.js';
import { EARTH, ElementProblem, legKv, legsOf, type Nodes } from './nodes.js';
import type { Columns } from './packed.js';

/** Stands in for no impedance, in a switch or an ideal source. It drops 0.1 mV at 100 A. */
const LEAST_OHM = 1e-6;

/** One of the addon's lines or transformers. */
export interface Branch {
  /** Such as `line.650632`. */
  readonly id: string;
  readonly isTransformer: boolean;
  /** Among those of its kind. */
  readonly index: number;
  /** Terminal after terminal. */
  readonly nodes: readonly number[];
  readonly conductors: number;
  /** The first conductors of each terminal. The rest are a star point, or are reduced away. */
  readonly phases: number;
  readonly ratingA?: number;
  readonly ratingKva?: number;
}

const diagonal = (size: number, value: number): Matrix =>
  squareMatrix(size, (row, column) => (row === column ? value : 0));
const isZero = (matrix: Matrix): boolean => matrix.every((row) => row.every((value) => value === 0));

export class BranchLowering {
  readonly lines: Branch[] = [];
  readonly transformers: Branch[] = [];
  readonly #feeder: Feeder;
  readonly #nodes: Nodes;
  readonly #columns: Columns;
  readonly #typeIndex = new Map<unknown, number>();

  constructor(feeder: Feeder, nodes: Nodes, columns: Columns) {
    this.#feeder = feeder;
    this.#nodes = nodes;
    this.#columns = columns;
  }

  addType(rOhm: Matrix, xOhm: Matrix, cNf?: Matrix, acrossS = 0): number {
    const conductors = rOhm.length;
    if (xOhm.length !== conductors || (cNf && cNf.length !== conductors))
      throw new ElementProblem('its matrices differ in size');
    const perNf = 2e-9 * Math.PI * this.#feeder.settings.frequencyHz;
    const resistance = isZero(rOhm) && isZero(xOhm) ? diagonal(conductors, LEAST_OHM) : rOhm;
    const bS = cNf ? Float64Array.from(cNf.flat(), (value) => value * perNf) : new Float64Array(conductors ** 2);
    return (
      this.#columns.types.push({
        conductors,
        rOhm: new Float64Array(resistance.flat()),
        xOhm: new Float64Array(xOhm.flat()),
        bS,
        acrossS,
      }) - 1
    );
  }

  /** Conductors of the type beyond `from` and `to` are earthed. */
  addLine(
    id: string,
    type: number,
    from: number[],
    to: number[],
    { length = 1, closed = true, ratingA = undefined as number | undefined } = {},
  ): Branch {
    const { lines, types } = this.#columns;
    const { conductors } = types[type];
    const nodes = new Array<number>(2 * conductors).fill(EARTH);
    for (let k = 0; k < from.length; k++) {
      nodes[k] = from[k];
      nodes[conductors + k] = to[k];
    }
    lines.type.push(type);
    lines.length.push(length);
    lines.closed.push(Number(closed));
    lines.nodes.push(...nodes);
    const branch = {
      id,
      isTransformer: false,
      index: this.lines.length,
      nodes,
      conductors,
      phases: from.length,
      ratingA,
    };
    this.lines.push(branch);
    return branch;
  }

  addImpedance(id: string, from: number[], to: number[], rOhm: number, xOhm: number, closed = true): void {
    const key = `${from.length} ${rOhm} ${xOhm}`;
    if (!this.#typeIndex.has(key))
      this.#typeIndex.set(key, this.addType(diagonal(from.length, rOhm), diagonal(from.length, xOhm)));
    this.addLine(id, this.#typeIndex.get(key) as number, from, to, { closed });
  }

  source({
    name,
    bus,
    to,
    phases,
    kv,
    vmPu,
    vaDeg,
    r1Ohm,
    x1Ohm,
    r0Ohm = r1Ohm,
    x0Ohm = x1Ohm,
  }: RowOf<'sources'>): void {
    const type = this.addType(fromSequences(phases, r1Ohm, r0Ohm), fromSequences(phases, x1Ohm, x0Ohm));
    const from = this.#nodes.of(bus, phases);
    const { index } = this.addLine(
      `source.${name}`,
      type,
      from,
      to ? this.#nodes.of(to, phases) : from.map(() => EARTH),
    );
    this.#columns.sources.push({
      line: index,
      kv: (kv * vmPu) / (phases === 1 ? 1 : 2 * Math.sin(Math.PI / phases)),
      vaDeg,
    });
  }

  typeOf(line: RowOf<'lines'>): RowOf<'lineTypes'> | undefined {
    if (line.type === undefined) return undefined;
    const type = this.#feeder.lineTypes.find(line.type);
    if (!type) throw new ElementProblem(`there is no line type ${show(line.type)}`);
    if (line.lengthKm === undefined) throw new ElementProblem('it has a type, and so needs a lengthKm');
    const size = type.rOhmPerKm.length;
    if ((type.phases ?? size) > size) throw new ElementProblem(`its type has more phases than its ${size} conductors`);
    if (line.phases !== undefined && line.phases !== (type.phases ?? size)) {
      throw new ElementProblem(`it has ${line.phases} phases, but its type has ${type.phases ?? size}`);
    }
    return type;
  }

  line(line: RowOf<'lines'>): void {
    const type = this.typeOf(line);
    const phases = type ? (type.phases ?? type.rOhmPerKm.length) : (line.phases ?? 3);
    const from = this.#nodes.of(line.from, phases);
    const to = this.#nodes.of(line.to, phases);
    if (line.open) this.#opened([from, to], phases, line.open);
    const isSwitch = !type || line.lengthKm === 0;
    const key = isSwitch ? phases : type;
    if (!this.#typeIndex.has(key)) {
      this.#typeIndex.set(
        key,
        isSwitch
          ? this.addType(diagonal(phases, 0), diagonal(phases, 0))
          : this.addType(type.rOhmPerKm, type.xOhmPerKm, type.cNfPerKm),
      );
    }
    const details = { length: isSwitch ? 1 : line.lengthKm, ratingA: line.ratingA ?? type?.ratingA };
    this.addLine(`line.${line.name}`, this.#typeIndex.get(key) as number, from, to, details);
  }

  reactor(reactor: RowOf<'reactors'>): void {
    const { name, phases, rOhm = 0, xOhm, parallelOhm, open } = reactor;
    const [r, x] = [rOhm, xOhm].map((ohm) => (typeof ohm === 'number' ? diagonal(phases, ohm) : ohm));
    if (r.length !== phases) throw new ElementProblem(`it has ${phases} phases, but its matrix has ${r.length} rows`);
    const [from, to] = this.#opened(this.#ends(reactor), phases, open);
    this.addLine(`reactor.${name}`, this.addType(r, x, undefined, parallelOhm ? 1 / parallelOhm : 0), from, to);
  }

  /** A step without any power stays open for good. */
  capacitor(capacitor: RowOf<'capacitors'>): void {
    const { name, kv, phases, connection, steps } = capacitor;
    const [from, to] = this.#ends(capacitor);
    for (const { kvar, rOhm, xOhm, closed } of steps) {
      const ownOhm = kvar === 0 ? 1e30 : (1000 * phases * legKv(kv, phases, connection) ** 2) / kvar;
      this.addImpedance(`capacitor.${name}`, from, to, rOhm, xOhm - ownOhm, closed);
    }
  }

  transformer(transformer: RowOf<'transformers'>): void {
    const { name, phases, kva, windings, xPercent, open } = transformer;
    const pairs = (windings.length * (windings.length - 1)) / 2;
    if (xPercent.length !== pairs)
      throw new ElementProblem(`${windings.length} windings need ${pairs} values of xPercent`);
    const coils = windings.map((_, k) => coilsOf(transformer, k));
    const terminals = this.#opened(
      windings.map(({ bus }) => this.#nodes.of(bus, phases, phases + 1)),
      phases,
      open,
    );
    const nodes = ([] as number[]).concat(...terminals);
    const columns = this.#columns;
    for (let k = 0; k < windings.length; k++) {
      const { kv, connection, rPercent, tapPu, neutralROhm, neutralXOhm } = windings[k];
      const first = k * (phases + 1);
      const isEarthed = connection === 'wye' && neutralROhm !== undefined;
      if (isEarthed) this.addImpedance(`neutral.${name}`, [nodes[first + phases]], [EARTH], neutralROhm, neutralXOhm);
      columns.windings.kv.push(legKv(kv, phases, connection));
      columns.windings.rPu.push(rPercent / 100);
      columns.windings.tap.push(tapPu);
      columns.windings.star.push(connection === 'wye' && !isEarthed ? first + phases : -1);
      for (const conductor of coils[k]) columns.windings.coils.push(first + conductor);
    }
    const { transformers } = columns;
    transformers.phases.push(phases);
    transformers.windings.push(windings.length);
    transformers.mvaPerPhase.push(kva / 1000 / phases);
    transformers.gPu.push(transformer.noLoadLossPercent / 100);
    transformers.bPu.push(-transformer.magnetizingPercent / 100);
    transformers.antiFloatPu.push(transformer.antiFloatPpm / 1e6);
    for (const percent of xPercent) transformers.reactancePu.push(percent / 100);
    transformers.nodes.push(...nodes);
    const index = this.transformers.length;
    this.transformers.push({
      id: `transformer.${name}`,
      isTransformer: true,
      index,
      nodes,
      conductors: phases + 1,
      phases,
      ratingKva: kva,
    });
  }

  #ends(shunt: RowOf<'reactors'> | RowOf<'capacitors'>): [number[], number[]] {
    const { bus, to, phases, connection } = shunt;
    if (connection === 'delta' || to === undefined) return legsOf(this.#nodes, shunt);
    return [this.#nodes.of(bus, phases), this.#nodes.of(to, phases)];
  }

  /** An open conductor ends on a node of its own. */
  #opened(terminals: number[][], phases: number, open?: readonly Opening[]): number[][] {
    if (!open) return terminals;
    const looseBuses = new Map<number, number>();
    for (const { terminal, conductor } of open) {
      const nodes = terminals[terminal - 1];
      if (!nodes || (conductor ?? 0) > nodes.length)
        throw new ElementProblem(`it has no conductor ${conductor ?? 1} at terminal ${terminal} to open`);
      // With some conductors still on the bus the loose ends stay there too, so that the element joins two buses only.
      const isWhole = nodes.every(
        (node, k) =>
          node === EARTH ||
          open.some(
            (other) => other.terminal === terminal && (other.conductor ? other.conductor === k + 1 : k < phases),
          ),
      );
      if (!looseBuses.has(terminal))
        looseBuses.set(terminal, isWhole ? this.#nodes.looseBus() : this.#nodes.busOfNode[Math.max(...nodes)]);
      for (let k = (conductor ?? 1) - 1; k < (conductor ?? phases); k++)
        nodes[k] = this.#nodes.looseEnd(looseBuses.get(terminal) as number);
    }
    return terminals;
  }
}

/** For each phase in turn, the two conductors of a winding that its coil lies between. The star point is the last. */
function coilsOf({ phases, windings }: RowOf<'transformers'>, index: number): number[] {
  const { connection, clock } = windings[index];
  if (phases < 3) {
    if (clock || (phases === 2 && connection === 'delta'))
      throw new ElementProblem('a clock number, or a delta of several coils, needs three phases');
    return phases === 1 ? [0, 1] : [0, 2, 1, 2];
  }
  // Angles in steps of 30 degrees: phase k lags by 4 k, and a delta's coil from k to k + 1 leads phase k by 1.
  const lead = (winding: number): number => Number(windings[winding].connection === 'delta');
  const lag = index === 0 ? 0 : (clock ?? Math.abs(lead(index) - lead(0)));
  const missing = (lead(index) - lead(0) - lag + 24) % 12;
  if (missing % 2 === 1)
    throw new ElementProblem(`clock ${clock} cannot be had between ${windings[0].connection} and ${connection}`);
  const isReversed = missing % 4 === 2;
  const shift = ((missing + (isReversed ? 6 : 0)) / 4) % 3;
  return [0, 1, 2].flatMap((phase) => {
    const first = (phase + shift) % 3;
    const ends = [first, connection === 'wye' ? 3 : (first + 1) % 3];
    return isReversed ? ends.reverse() : ends;
  });
}
