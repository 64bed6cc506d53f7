// Regulators and capacitor controls, as the addon reads them.
import { show } from '../errors.js';
import { resolveOptions } from '../options.js';
import { type PhaseChoice, REVERSE_MODES, SWITCHED_BY } from './elements.js';
import type { Feeder, RowOf } from './feeder.js';
import { REGULATOR_SETTING } from './fields.js';
import type { Branch } from './lower-branches.js';
import { EARTH, ElementProblem, legsOf, type Nodes } from './nodes.js';

export interface ControlContext {
  readonly feeder: Feeder;
  readonly nodes: Nodes;
  /** By id in lower case; for a capacitor, its first step. */
  readonly branches: ReadonlyMap<string, Branch>;
  /** The addon numbers its lines first, then its transformers. */
  elementOf(branch: Branch): number;
}

/** kHighestPhase and the others in native/unbalanced/circuit.hpp. */
const toPhase = (phase: PhaseChoice): number =>
  typeof phase === 'number' ? phase - 1 : { highest: -1, lowest: -2, mean: -3 }[phase];

const toPairs = ([from, to]: readonly (readonly number[])[]): Float64Array =>
  new Float64Array(from.flatMap((node, k) => [node, to[k]]));

/** Undefined if its transformer is out of service. */
export function lowerRegulator(
  { feeder, nodes, branches }: ControlContext,
  regulator: RowOf<'regulators'>,
): object | undefined {
  const transformer = feeder.transformers.find(regulator.transformer);
  if (!transformer) throw new ElementProblem(`there is no transformer ${show(regulator.transformer)}`);
  const { winding, tapWinding = winding, remoteBus, ptRatio } = regulator;
  const { windings, phases } = transformer;
  if (Math.max(winding, tapWinding) > windings.length)
    throw new ElementProblem(`its transformer has only ${windings.length} windings`);
  if (regulator.phase === 'mean') throw new ElementProblem('a regulator measures one phase, not the mean');
  const branch = branches.get(`transformer.${transformer.name.toLowerCase()}`);
  if (!branch) return undefined;
  const { minTapPu, maxTapPu, tapSteps } = windings[tapWinding - 1];
  const remote =
    remoteBus && legsOf(nodes, { bus: remoteBus, phases, connection: windings[winding - 1].connection }, true);
  return {
    ...regulator,
    transformer: branch.index,
    winding: winding - 1,
    tapWinding: tapWinding - 1,
    phase: toPhase(regulator.phase),
    reverse: regulator.reverse ?? resolveOptions(REGULATOR_SETTING, {}),
    reverseMode: REVERSE_MODES.indexOf(regulator.reverseMode),
    limitV: regulator.limitV ?? 0,
    minTapPu,
    maxTapPu,
    tapStepPu: tapSteps > 0 ? (maxTapPu - minTapPu) / tapSteps : 1,
    maxStepsAtOnce: tapSteps > 0 && maxTapPu > minTapPu ? regulator.maxStepsAtOnce : 0,
    remote: toPairs(remote || [[], []]),
    remotePtRatio: regulator.remotePtRatio ?? ptRatio,
  };
}

const WATCHED = {
  line: 'lines',
  transformer: 'transformers',
  reactor: 'reactors',
  capacitor: 'capacitors',
  source: 'sources',
} as const;

/** Undefined if its capacitor or the element that it watches is out of service. */
export function lowerCapacitorControl(
  context: ControlContext,
  control: RowOf<'capacitorControls'>,
): object | undefined {
  const { feeder, nodes, branches } = context;
  const capacitor = feeder.capacitors.find(control.capacitor);
  if (!capacitor) throw new ElementProblem(`there is no capacitor ${show(control.capacitor)}`);
  const [, kind, name] = /^([^.]*)\.?(.*)/s.exec(control.element.toLowerCase()) as string[];
  if (!Object.hasOwn(WATCHED, kind) || !feeder[WATCHED[kind as keyof typeof WATCHED]].find(name)) {
    throw new ElementProblem(
      `${show(control.element)} is not a line, transformer, reactor, capacitor or source of the feeder`,
    );
  }
  const [first, watched] = [branches.get(`capacitor.${capacitor.name.toLowerCase()}`), branches.get(`${kind}.${name}`)];
  if (!first || !watched) return undefined;
  const from = watched.nodes.slice((control.terminal - 1) * watched.conductors).slice(0, watched.phases);
  if (from.length === 0) throw new ElementProblem(`${control.element} has no terminal ${control.terminal}`);
  const isBetweenPhases = capacitor.connection === 'delta' && from.length > 1 && typeof control.ptPhase === 'number';
  const sensed =
    control.voltageBus && control.by !== 'voltage'
      ? nodes.of(control.voltageBus, capacitor.phases, capacitor.phases, true)
      : from;
  const ranged = (value: number): number => (control.by === 'power-factor' && value < 0 ? 2 + value : value);
  return {
    ...control,
    firstStep: first.index,
    steps: capacitor.steps.length,
    element: context.elementOf(watched),
    terminal: control.terminal - 1,
    by: SWITCHED_BY.indexOf(control.by),
    on: ranged(control.on),
    off: ranged(control.off),
    ptPhase: toPhase(control.ptPhase),
    ctPhase: toPhase(control.ctPhase),
    sensed: toPairs([sensed, sensed.map((_, k) => (isBetweenPhases ? sensed[(k + 1) % sensed.length] : EARTH))]),
    minV: control.minV ?? -Infinity,
    maxV: control.maxV ?? Infinity,
    leastKvar: control.leastShare * capacitor.steps.reduce((total, { kvar }) => total + kvar, 0),
  };
}
