// Lines of three phases, a neutral and an earth conductor, with rods at their buses (native/unbalanced/neutral_model.hpp).
import { nativeFunction } from '../addon/job.js';
import type { Feeder, RowOf } from './feeder.js';
import { squareMatrix } from './line-types.js';
import type { Branch, BranchLowering } from './lower-branches.js';
import { busOf, ElementProblem, type Nodes, numbersOf } from './nodes.js';

export type NeutralModel = 'exact' | 'reduced' | 'reduced-published' | 'kron';

/** Complex matrices, row by row, with real and imaginary parts alternating. */
interface Reduction {
  /** 3 x 3 */
  readonly impedanceOhm: Float64Array;
  /** 5 x 3 */
  readonly dropOhm: Float64Array;
  /** 1 x 3 */
  readonly earthShare: Float64Array;
}

export interface ReducedLine extends Reduction {
  readonly branch: Branch;
  readonly from: string;
  readonly to: string;
}

/** The node numbers of a bus's neutral and earth conductor. */
export interface EarthedBus {
  readonly neutral: number;
  readonly ground: number;
  readonly rodOhm: number | undefined;
}

const reduce = nativeFunction<{ rOhm: Float64Array; xOhm: Float64Array; rodsOhm: number }, Reduction>(
  'reduceEarthedLine',
);

export class EarthedLines {
  readonly buses = new Map<string, EarthedBus>();
  readonly reduced: ReducedLine[] = [];
  readonly #model: NeutralModel;

  constructor(model: NeutralModel) {
    this.#model = model;
  }

  /** Before any node is numbered: notes the line's buses, and which of their nodes stand for the earth. */
  survey(feeder: Feeder, nodes: Nodes, line: RowOf<'lines'>, type: RowOf<'lineTypes'>): void {
    if (type.rOhmPerKm.length !== 5 || (type.phases ?? 5) !== 5)
      throw new ElementProblem('a type with an earth conductor has five conductors');
    for (const terminal of [line.from, line.to]) {
      const bus = busOf(terminal);
      const [neutral, ground] = numbersOf(terminal, 5, 5).slice(3);
      this.buses.set(bus, { neutral, ground, rodOhm: feeder.buses.find(bus)?.rodOhm });
      // A source's star point is the reference.
      const hasSource = [...feeder.sources].some((source) => source.inService && busOf(source.bus) === bus);
      nodes.earthed.set(bus, this.#model === 'exact' ? (hasSource ? [neutral] : []) : [neutral, ground]);
    }
  }

  /** False if the model takes the line as it stands. */
  lower(nodes: Nodes, lowering: BranchLowering, line: RowOf<'lines'>, type: RowOf<'lineTypes'>): boolean {
    if (this.#model === 'exact' || this.#model === 'kron') return false;
    if (line.open?.length) throw new ElementProblem('the reduced neutral model cannot take open conductors');
    const [from, to] = [busOf(line.from), busOf(line.to)];
    const rodsOhm = (this.buses.get(from)?.rodOhm ?? Infinity) + (this.buses.get(to)?.rodOhm ?? Infinity);
    const [rOhm, xOhm] = [type.rOhmPerKm, type.xOhmPerKm].map((matrix) =>
      Float64Array.from(matrix.flat(), (ohm) => ohm * (line.lengthKm ?? 0)),
    );
    const reduction = reduce({ rOhm, xOhm, rodsOhm: this.#model === 'reduced' ? rodsOhm : -rodsOhm });
    const [r, x] = [0, 1].map((part) =>
      squareMatrix(3, (row, column) => reduction.impedanceOhm[6 * row + 2 * column + part]),
    );
    const cNf =
      type.cNfPerKm && squareMatrix(3, (row, column) => (type.cNfPerKm?.[row][column] ?? 0) * (line.lengthKm ?? 0));
    const details = { ratingA: line.ratingA ?? type.ratingA };
    const branch = lowering.addLine(
      `line.${line.name}`,
      lowering.addType(r, x, cNf),
      nodes.of(line.from, 3),
      nodes.of(line.to, 3),
      details,
    );
    this.reduced.push({ ...reduction, branch, from, to });
    return true;
  }

  addRods(nodes: Nodes, lowering: BranchLowering): void {
    for (const [bus, { neutral, ground, rodOhm }] of this.#model === 'exact' ? this.buses : []) {
      if (rodOhm)
        lowering.addImpedance(
          `rod.${bus}`,
          nodes.of(`${bus}.${neutral}`, 1),
          nodes.of(`${bus}.${ground}`, 1),
          rodOhm,
          0,
        );
    }
  }
}
