// From a feeder's elements to the addon's circuit. Whatever stands in the way is a problem, so this is its validation too.
import { MAX_PROBLEMS, type Problem, problemsError, show } from '../errors.js';
import { EarthedLines, type NeutralModel } from './earthed-lines.js';
import { GENERATOR_CONTROLS } from './elements.js';
import { COLLECTIONS, type CollectionName, type Feeder, type RowOf, SHAPE_KINDS } from './feeder.js';
import { generatorLaw, hasFixedQ, loadLaw } from './load-laws.js';
import { type Branch, BranchLowering } from './lower-branches.js';
import { type ControlContext, lowerCapacitorControl, lowerRegulator } from './lower-controls.js';
import { ElementProblem, legKv, legsOf, Nodes } from './nodes.js';
import { Columns, type PackedFeeder, pack } from './packed.js';

export type DeviceRow = RowOf<'loads'> | RowOf<'generators'>;

/** A load or generator in service. */
export interface LoweredDevice {
  readonly row: DeviceRow;
  /** From the row's kW to consumed MW: negative for a generator, and with the feeder's scale in it. */
  readonly scale: number;
  readonly isGenerator: boolean;
}

/** Never changed once made, so an analysis may keep it while the feeder is edited. */
export interface Lowered {
  readonly problems: readonly Problem[];
  readonly packed: PackedFeeder;
  readonly nodes: Nodes;
  /** In the addon's order. */
  readonly branches: readonly Branch[];
  readonly devices: readonly LoweredDevice[];
  readonly regulators: readonly RowOf<'regulators'>[];
  readonly earthed: EarthedLines;
}

class Lowering {
  readonly #feeder: Feeder;
  readonly #problems: Problem[] = [];
  readonly #nodes = new Nodes();
  readonly #columns = new Columns();
  readonly #devices: LoweredDevice[] = [];
  readonly #lawIndex = new Map<string, number>();

  constructor(feeder: Feeder) {
    this.#feeder = feeder;
  }

  run(neutralModel: NeutralModel): Lowered {
    const [feeder, nodes, columns] = [this.#feeder, this.#nodes, this.#columns];
    const lowering = new BranchLowering(feeder, nodes, columns);
    const earthed = new EarthedLines(neutralModel);
    const earthedType = (line: RowOf<'lines'>): RowOf<'lineTypes'> | undefined => {
      const type = line.type === undefined ? undefined : feeder.lineTypes.find(line.type);
      return type?.hasEarthConductor ? type : undefined;
    };
    const hasEarthed = [...feeder.lineTypes].some((type) => type.hasEarthConductor);
    if (hasEarthed) {
      this.#each('lines', (line) => {
        const type = earthedType(line);
        if (type) earthed.survey(feeder, nodes, line, type);
      });
    }
    this.#each('sources', (source) => lowering.source(source));
    this.#each('lines', (line) => {
      const type = hasEarthed && earthedType(line) && lowering.typeOf(line);
      if (!(type && earthed.lower(nodes, lowering, line, type))) lowering.line(line);
    });
    this.#each('transformers', (transformer) => lowering.transformer(transformer));
    this.#each('reactors', (reactor) => lowering.reactor(reactor));
    this.#each('capacitors', (capacitor) => lowering.capacitor(capacitor));
    earthed.addRods(nodes, lowering);
    this.#each('loads', (load) => this.#addLoad(load));
    this.#each('generators', (generator) => this.#addGenerator(generator));
    this.#each('shapes', checkShape);

    const branches = [...lowering.lines, ...lowering.transformers];
    const regulators = this.#addControls(branches, lowering.lines.length);
    if (columns.sources.length === 0 && this.#problems.length === 0)
      this.#problems.push({ message: 'the feeder has no source in service.' });
    const baseKv = nodes.busNames.map((name) => (name && feeder.buses.find(name)?.baseKv) || 0);
    const packed = pack(columns, { busOfNode: nodes.busOfNode, baseKv, candidatesKv: voltageBasesKv(feeder) });
    return { problems: this.#problems, packed, nodes, branches, devices: this.#devices, regulators, earthed };
  }

  /** Visits the rows in service. */
  #each<Name extends CollectionName>(table: Name, visit: (row: RowOf<Name>) => void): void {
    let row = -1;
    for (const element of this.#feeder[table]) {
      row++;
      try {
        if (!('inService' in element) || element.inService) visit(element as RowOf<Name>);
      } catch (error) {
        if (!(error instanceof ElementProblem)) throw error;
        const message = `${this.#feeder[table].noun} ${element.name}: ${error.message}.`;
        if (this.#problems.length < MAX_PROBLEMS) this.#problems.push({ table, row, message });
      }
    }
  }

  #addControls(all: readonly Branch[], lines: number): RowOf<'regulators'>[] {
    const [feeder, columns] = [this.#feeder, this.#columns];
    const regulators: RowOf<'regulators'>[] = [];
    if (feeder.regulators.length + feeder.capacitorControls.length === 0) return regulators;
    const branches = new Map(all.toReversed().map((branch) => [branch.id.toLowerCase(), branch]));
    const context: ControlContext = {
      feeder,
      nodes: this.#nodes,
      branches,
      elementOf: ({ isTransformer, index }) => index + (isTransformer ? lines : 0),
    };
    this.#each('regulators', (regulator) => {
      const lowered = lowerRegulator(context, regulator);
      if (lowered) columns.regulators.push(lowered);
      if (lowered) regulators.push(regulator);
    });
    this.#each('capacitorControls', (control) => {
      const lowered = lowerCapacitorControl(context, control);
      if (lowered) columns.capacitorControls.push(lowered);
    });
    return regulators;
  }

  #addLoad(load: RowOf<'loads'>): void {
    const { model, vmLowPu, vmMinPu, vmMaxPu, pExponent, qExponent, zip, dropoutPu } = load;
    const key = `${model} ${vmLowPu} ${vmMinPu} ${vmMaxPu} ${pExponent} ${qExponent} ${zip} ${dropoutPu}`;
    if (!this.#lawIndex.has(key)) this.#lawIndex.set(key, this.#columns.laws.push({ coefficients: loadLaw(load) }) - 1);
    const scale = load.isFixed || load.isExempt ? 1 : this.#feeder.settings.loadScale;
    this.#addDevice({ row: load, scale: scale / 1000, isGenerator: false }, this.#lawIndex.get(key) as number);
  }

  #addGenerator(generator: RowOf<'generators'>): void {
    const { control, curve = [], minKvar = -Infinity, maxKvar = Infinity, phases, senses } = generator;
    if (control === 'volt-var' && curve.length === 0) throw new ElementProblem('volt-var control needs a curve');
    if (control !== 'none' && minKvar > maxKvar) throw new ElementProblem('minKvar is above maxKvar');
    if (phases !== 3 && (control === 'balanced' || senses === 'positive-sequence'))
      throw new ElementProblem('that control needs three phases');
    const scale = generator.isFixed || generator.isExempt ? 1 : this.#feeder.settings.generationScale;
    const device = this.#devices.length;
    this.#addDevice(
      { row: generator, scale: -scale / 1000, isGenerator: true },
      this.#columns.laws.push({ coefficients: generatorLaw(generator) }) - 1,
    );
    if (control === 'none') return;
    this.#columns.varControls.push({
      device,
      mode: GENERATOR_CONTROLS.indexOf(control) - 1,
      sensesPositiveSequence: senses === 'positive-sequence',
      vmSetPu: generator.vmSetPu,
      qMinMvar: minKvar / 1000,
      qMaxMvar: maxKvar / 1000,
      curvePu: Float64Array.from(curve, ([vmPu]) => vmPu),
      curveMvar: Float64Array.from(curve, ([, kvar]) => kvar / 1000),
    });
  }

  #addDevice(device: LoweredDevice, law: number): void {
    const { row, scale } = device;
    for (const kind of SHAPE_KINDS) {
      const shape = row[kind];
      if (shape !== undefined && !this.#feeder.shapes.find(shape))
        throw new ElementProblem(`there is no shape ${show(shape)}`);
    }
    const [from, to] = legsOf(this.#nodes, row);
    const { devices } = this.#columns;
    for (const [k, node] of from.entries()) devices.nodes.push(node, to[k]);
    devices.legs.push(row.phases);
    devices.law.push(law);
    devices.kv.push(legKv(row.kv, row.phases, row.connection));
    devices.pMw.push(row.kw * scale);
    devices.qMvar.push(row.kvar * (hasFixedQ(row) ? Math.sign(scale || 1) / 1000 : scale));
    this.#devices.push(device);
  }
}

function checkShape({ p, q, hours }: RowOf<'shapes'>): void {
  if (p.length === 0) throw new ElementProblem('it has no points');
  if ((q ?? p).length !== p.length || (hours ?? p).length !== p.length)
    throw new ElementProblem('its lists differ in length');
  if (hours?.some((hour, k) => k > 0 && hour <= hours[k - 1])) throw new ElementProblem('its hours must rise');
}

/** One phase of a transformer may stand between two lines, or between a line and earth. */
function voltageBasesKv(feeder: Feeder): number[] {
  if (feeder.settings.voltageBasesKv?.length) return [...feeder.settings.voltageBasesKv];
  const bases = new Set([...feeder.sources].map(({ kv, phases }) => (phases === 1 ? kv * Math.sqrt(3) : kv)));
  const add = (kv: number): unknown => [...bases].some((known) => Math.abs(known / kv - 1) < 0.01) || bases.add(kv);
  const transformers = [...feeder.transformers].sort((a, b) => b.phases - a.phases);
  for (const { phases, windings } of transformers) {
    for (const { kv, connection } of windings) add(phases === 1 && connection === 'wye' ? kv * Math.sqrt(3) : kv);
  }
  return [...bases];
}

const kept = new WeakMap<Feeder, { key: string; settings: object; lowered: Lowered }>();

export function lower(feeder: Feeder, neutralModel: NeutralModel = 'exact'): Lowered {
  const key = [neutralModel, ...COLLECTIONS.map((name) => feeder[name].revision)].join();
  const known = kept.get(feeder);
  if (known?.key === key && known.settings === feeder.settings) return known.lowered;
  const lowered = new Lowering(feeder).run(neutralModel);
  kept.set(feeder, { key, settings: feeder.settings, lowered });
  return lowered;
}

/** @throws {BusbarError} `INVALID_NETWORK` */
export function lowerValid(feeder: Feeder, neutralModel?: NeutralModel): Lowered {
  const lowered = lower(feeder, neutralModel);
  if (lowered.problems.length > 0) throw problemsError('INVALID_NETWORK', lowered.problems);
  return lowered;
}
