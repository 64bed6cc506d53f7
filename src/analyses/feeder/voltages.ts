// The node and bus tables of a solved feeder.
import type { Lowered } from '../../feeder/lower.js';
import type { NativeFeederFlow } from '../../feeder/native.js';
import type { Nodes } from '../../feeder/nodes.js';
import { add, degreesOf, magnitudeOf, type Phasor, polar, rowProduct } from './phasor.js';

/** Voltages to earth, on the bus's base. NaN without supply. */
export interface NodeTable {
  /** The bus and the node, as `671.1`. */
  readonly id: string[];
  readonly vmPu: Float64Array;
  readonly vaDeg: Float64Array;
  /** 0 for a neutral or an earth conductor, which stands near earth at no load. */
  readonly isPhase: Uint8Array;
}

/** NaN where a bus lacks the nodes. */
export interface FeederBusTable {
  readonly id: string[];
  /** Line to line. */
  readonly baseKv: Float64Array;
  /** Between nodes 1 and 2, 2 and 3, and 3 and 1, on the line-to-line base. */
  readonly vm12Pu: Float64Array;
  readonly vm23Pu: Float64Array;
  readonly vm31Pu: Float64Array;
  /** Negative over positive sequence. */
  readonly unbalancePercent: Float64Array;
  /** Of its first node that is not a phase. */
  readonly neutralV: Float64Array;
}

/** A feeder has no limits of its own. These are ANSI C84.1's, for service voltage. */
export const FEEDER_BAND_PU = [0.95, 1.05];

const ROOT_3 = Math.sqrt(3);

/** The nodes that users see: bus by bus, in the order in which each was first named. */
export function shownNodes({ busOfNode, numberOfNode }: Nodes): number[] {
  return [...busOfNode.keys()]
    .filter((node) => numberOfNode[node] > 0)
    .sort((a, b) => busOfNode[a] - busOfNode[b] || a - b);
}

export function nodeId({ busNames, busOfNode, numberOfNode }: Nodes, node: number): string {
  return `${busNames[busOfNode[node]]}.${numberOfNode[node]}`;
}

/** The volts of each bus's neutral and earth conductor, which the reduced model leaves out, from the sources outward. */
function recoverNeutrals(
  { earthed, branches, nodes }: Lowered,
  native: NativeFeederFlow,
): Map<string, [Phasor, Phasor]> {
  const found = new Map<string, [Phasor, Phasor]>();
  if (earthed.reduced.length === 0) return found;
  const firstConductor = [0];
  for (const branch of branches) firstConductor.push((firstConductor.at(-1) as number) + branch.nodes.length);
  const lines = earthed.reduced.map((line) => {
    const first = firstConductor[line.branch.index];
    return { ...line, amperes: [0, 1, 2].map((k) => polar(native.currentA[first + k], native.currentDeg[first + k])) };
  });
  const linesAt = new Map<string, typeof lines>();
  for (const line of lines)
    for (const bus of [line.from, line.to]) linesAt.set(bus, [...(linesAt.get(bus) ?? []), line]);

  const feeding = branches.filter(({ id }) => /^(source|transformer)\./.test(id)).flatMap((branch) => branch.nodes);
  for (const root of [...feeding.map((node) => nodes.busNames[nodes.busOfNode[node]]), ...linesAt.keys()]) {
    if (found.has(root) || !linesAt.has(root)) continue;
    let ground: Phasor = [0, 0];
    for (const line of linesAt.get(root) ?? []) {
      ground = add(
        ground,
        rowProduct(line.earthShare, 0, line.amperes),
        (line.from === root ? -1 : 1) * (earthed.buses.get(root)?.rodOhm ?? 0),
      );
    }
    found.set(root, [[0, 0], ground]);
    for (const queue = [root]; queue.length > 0; ) {
      const bus = queue.pop() as string;
      for (const { from, to, dropOhm, amperes } of linesAt.get(bus) ?? []) {
        const far = from === bus ? to : from;
        if (found.has(far)) continue;
        const beyond = (k: number): Phasor =>
          add((found.get(bus) as Phasor[])[k], rowProduct(dropOhm, 3 + k, amperes), from === bus ? -1 : 1);
        found.set(far, [beyond(0), beyond(1)]);
        queue.push(far);
      }
    }
  }
  return found;
}

export function voltageTables(lowered: Lowered, native: NativeFeederFlow): { nodes: NodeTable; buses: FeederBusTable } {
  const { nodes, earthed } = lowered;
  const recovered = recoverNeutrals(lowered, native);
  const shown = shownNodes(nodes);
  const rows = { id: [] as string[], vmPu: [] as number[], vaDeg: [] as number[], isPhase: [] as number[] };
  const busIds = nodes.busNames.filter((name) => name !== '');
  const column = (): Float64Array => new Float64Array(busIds.length).fill(Number.NaN);
  const buses = {
    id: busIds,
    baseKv: column(),
    vm12Pu: column(),
    vm23Pu: column(),
    vm31Pu: column(),
    unbalancePercent: column(),
    neutralV: column(),
  };

  for (let next = 0, row = 0; next < shown.length; row++) {
    const bus = nodes.busOfNode[shown[next]];
    const name = nodes.busNames[bus];
    const baseV = (1000 * native.busBaseKv[bus]) / ROOT_3;
    const phases: Phasor[] = [];
    const push = (number: number, vmPu: number, vaDeg: number, isPhase: number): void => {
      rows.id.push(`${name}.${number}`);
      rows.vmPu.push(vmPu);
      rows.vaDeg.push(vaDeg);
      rows.isPhase.push(isPhase);
      if (isPhase && number <= 3) phases[number - 1] = polar(vmPu, vaDeg);
      if (!isPhase && Number.isNaN(buses.neutralV[row])) buses.neutralV[row] = vmPu * baseV;
    };
    const neutrals = recovered.get(name);
    for (; next < shown.length && nodes.busOfNode[shown[next]] === bus; next++) {
      const node = shown[next];
      const shifted = neutrals && add(polar(native.vmPu[node], native.vaDeg[node]), neutrals[0], 1 / baseV);
      push(
        nodes.numberOfNode[node],
        shifted ? magnitudeOf(shifted) : native.vmPu[node],
        shifted ? degreesOf(shifted) : native.vaDeg[node],
        native.isPhase[node],
      );
    }
    const { neutral = 0, ground = 0 } = earthed.buses.get(name) ?? {};
    for (const [k, volts] of neutrals?.entries() ?? [])
      push([neutral, ground][k], magnitudeOf(volts) / baseV, degreesOf(volts), 0);

    buses.baseKv[row] = native.busBaseKv[bus];
    const [a, b, c] = phases;
    if (a && b) buses.vm12Pu[row] = magnitudeOf(add(a, b, -1)) / ROOT_3;
    if (b && c) buses.vm23Pu[row] = magnitudeOf(add(b, c, -1)) / ROOT_3;
    if (c && a) buses.vm31Pu[row] = magnitudeOf(add(c, a, -1)) / ROOT_3;
    if (a && b && c) buses.unbalancePercent[row] = unbalancePercent(a, b, c);
  }
  return {
    nodes: {
      id: rows.id,
      vmPu: new Float64Array(rows.vmPu),
      vaDeg: new Float64Array(rows.vaDeg),
      isPhase: new Uint8Array(rows.isPhase),
    },
    buses,
  };
}

/** The smaller rotating sequence over the larger, so the order in which the phases are numbered does not matter. */
function unbalancePercent(a: Phasor, b: Phasor, c: Phasor): number {
  const along = add(a, add(b, c), -0.5);
  const [x, y] = add(b, c, -1);
  const sequences = [1, -1].map((sign) => magnitudeOf(add(along, [-y, x], (sign * ROOT_3) / 2)));
  return (100 * Math.min(...sequences)) / Math.max(...sequences);
}
