import type { Problem } from '../errors.js';
import { choice, number, other, type Resolved, resolveOptions, type TableFor, text } from '../options.js';
import { Collection } from './collection.js';
import type * as E from './elements.js';
import * as F from './fields.js';
import { lower } from './lower.js';

export const SHAPE_KINDS = ['daily', 'yearly', 'duty'] as const;
export type ShapeKind = (typeof SHAPE_KINDS)[number];

export interface FeederSettings {
  name?: string;
  /** Default 50. */
  frequencyHz?: number;
  /** Line to line. By default those of the sources and windings. */
  voltageBasesKv?: readonly number[];
  /** Multipliers on all loads, and on all generators. Default 1. */
  loadScale?: number;
  generationScale?: number;
  /** Rounds of tap and capacitor changes in one solve. 0 holds them. Default 100. */
  maxControlRounds?: number;
  /** What a series without profiles follows. By default these come from the shapes themselves. */
  shapes?: ShapeKind;
  steps?: number;
  stepH?: number;
}

export const FEEDER_SETTINGS = {
  name: text(),
  frequencyHz: number(50, { above: 0 }),
  voltageBasesKv: other<readonly number[]>(
    'an array of positive numbers',
    (value) => Array.isArray(value) && Array.from(value).every(number(0, { above: 0 }).accepts),
  ),
  loadScale: number(1),
  generationScale: number(1),
  maxControlRounds: number(100, { whole: true, min: 0, max: 1e4 }),
  shapes: choice(SHAPE_KINDS, undefined),
  steps: number(undefined, { whole: true, min: 1, max: 1e8 }),
  stepH: number(undefined, { above: 0 }),
} satisfies TableFor<FeederSettings>;

export const COLLECTIONS = [
  'buses',
  'sources',
  'lineTypes',
  'lines',
  'transformers',
  'reactors',
  'capacitors',
  'loads',
  'generators',
  'regulators',
  'capacitorControls',
  'shapes',
] as const;
export type CollectionName = (typeof COLLECTIONS)[number];

/**
 * An unbalanced grid at conductor level: any number of phases, neutrals and earths at each bus.
 *
 * @example
 * const feeder = new Feeder();
 * feeder.sources.add({ name: 'grid', bus: 'station', kv: 0.4 });
 * feeder.lineTypes.add(sequenceLineType({ name: 'cable', r1OhmPerKm: 0.32, x1OhmPerKm: 0.08 }));
 * feeder.lines.add({ name: 'street', from: 'station', to: 'house', type: 'cable', lengthKm: 0.3 });
 * feeder.loads.add({ name: 'oven', bus: 'house.2', phases: 1, kv: 0.23, kw: 7 });
 */
export class Feeder {
  readonly buses: Collection<E.FeederBus, Resolved<typeof F.BUS>> = new Collection('bus', F.BUS);
  readonly sources: Collection<E.FeederSource, Resolved<typeof F.SOURCE>> = new Collection('source', F.SOURCE);
  readonly lineTypes: Collection<E.LineType, Resolved<typeof F.LINE_TYPE>> = new Collection('line type', F.LINE_TYPE);
  readonly lines: Collection<E.FeederLine, Resolved<typeof F.LINE>> = new Collection('line', F.LINE);
  readonly transformers: Collection<E.FeederTransformer, Resolved<typeof F.TRANSFORMER>> = new Collection(
    'transformer',
    F.TRANSFORMER,
  );
  readonly reactors: Collection<E.Reactor, Resolved<typeof F.REACTOR>> = new Collection('reactor', F.REACTOR);
  readonly capacitors: Collection<E.Capacitor, Resolved<typeof F.CAPACITOR>> = new Collection('capacitor', F.CAPACITOR);
  readonly loads: Collection<E.FeederLoad, Resolved<typeof F.LOAD>> = new Collection('load', F.LOAD);
  readonly generators: Collection<E.FeederGenerator, Resolved<typeof F.GENERATOR>> = new Collection(
    'generator',
    F.GENERATOR,
  );
  readonly regulators: Collection<E.Regulator, Resolved<typeof F.REGULATOR>> = new Collection('regulator', F.REGULATOR);
  readonly capacitorControls: Collection<E.CapacitorControl, Resolved<typeof F.CAPACITOR_CONTROL>> = new Collection(
    'capacitor control',
    F.CAPACITOR_CONTROL,
  );
  readonly shapes: Collection<E.Shape, Resolved<typeof F.SHAPE>> = new Collection('shape', F.SHAPE);
  /** What reading its files had to assume or leave out. Every result repeats these. */
  readonly warnings: string[] = [];
  #settings: Readonly<Resolved<typeof FEEDER_SETTINGS>>;

  constructor(settings: FeederSettings = {}) {
    this.#settings = checked(settings);
  }

  get name(): string {
    return this.#settings.name ?? '';
  }

  get settings(): Readonly<Resolved<typeof FEEDER_SETTINGS>> {
    return this.#settings;
  }

  /** @example feeder.configure({ maxControlRounds: 0 }); */
  configure(changes: FeederSettings): void {
    checked(changes);
    this.#settings = checked({ ...this.#settings, ...changes });
  }

  /** Everything that would make an analysis refuse the feeder. Empty if it is sound. */
  validate(): Problem[] {
    return [...lower(this).problems];
  }

  clone(): Feeder {
    const copy = new Feeder(this.#settings);
    for (const name of COLLECTIONS) for (const row of this[name]) (copy[name] as Collection<E.Named>).add(row);
    copy.warnings.push(...this.warnings);
    return copy;
  }
}

function checked(settings: FeederSettings): Readonly<Resolved<typeof FEEDER_SETTINGS>> {
  const resolved = resolveOptions(FEEDER_SETTINGS, settings, 'setting');
  return Object.freeze({
    ...resolved,
    voltageBasesKv: resolved.voltageBasesKv && Object.freeze([...resolved.voltageBasesKv]),
  });
}

/** A row of one of a feeder's collections. */
export type RowOf<Name extends CollectionName> = ReturnType<Feeder[Name]['get']>;
