// What a script has defined so far, and the Feeder that it makes.
import { BusbarError, type ErrorCode, type Problem, show } from '../../errors.js';
import type { FeederBus } from '../../feeder/elements.js';
import { COLLECTIONS, Feeder, type FeederSettings } from '../../feeder/feeder.js';
import { lower } from '../../feeder/lower.js';
import { feederFlowJob, VERDICTS } from '../../feeder/native.js';
import { CLASSES } from './classes.js';
import { type Building, type DssClass, DssObject, type Place, type Scope } from './object.js';
import { readNumbers, readRows } from './paths.js';
import { DEFAULT_SHAPE } from './shapes.js';
import { ScriptFault, toNumber, unsupported } from './syntax.js';
import { setTap } from './transformers.js';

export type Report = (problem: Problem, code: ErrorCode) => void;

export class Circuit implements Scope {
  /** Where the script's relative paths start. */
  folder: string;
  /** OpenDSS's default, unless the script sets another. */
  frequencyHz = 60;
  earthModel = 'deri';
  settings: FeederSettings = {};
  holdsControls = false;
  buses = new Map<string, FeederBus>();
  readonly warnings = new Set<string>();
  #objects = new Map<string, Map<string, DssObject>>();

  constructor(folder: string) {
    this.folder = folder;
    this.clear();
  }

  clear(): void {
    this.#objects = new Map([...CLASSES.keys()].map((name) => [name, new Map()]));
    this.settings = {};
    this.holdsControls = false;
    this.buses = new Map();
    this.warnings.clear();
    this.create('loadshape', 'default', { file: '', line: 0 }).set({ mult: DEFAULT_SHAPE });
  }

  all(className: string): Map<string, DssObject> {
    const objects = this.#objects.get(className);
    if (!objects) throw unsupported(`the class ${show(className)}`);
    return objects;
  }

  /** A name that is taken already is edited, as in OpenDSS. */
  create(className: string, name: string, place: Place): DssObject {
    const objects = this.all(className);
    const type = CLASSES.get(className) as DssClass;
    const known = objects.get(name);
    if (known && type.spec.build)
      this.warn(`${place.file}, line ${place.line}: ${className}.${name} is defined again, which edits it.`);
    if (!known) objects.set(name, new DssObject(type, name, place));
    return objects.get(name) as DssObject;
  }

  find(className: string, name: string): DssObject {
    const object = this.all(className).get(name.trim().toLowerCase());
    if (!object) throw new ScriptFault(`there is no ${className} named ${show(name)}.`);
    return object;
  }

  numbers(text: string): number[] {
    return readNumbers(this.folder, text);
  }

  rows(path: string): number[][] {
    return readRows(this.folder, path, (words) => words.filter((word) => word !== '').map(toNumber));
  }

  warn(message: string): void {
    if (this.warnings.size < 100) this.warnings.add(message);
  }

  describeBus(name: string, fields: Partial<FeederBus>): void {
    this.buses.set(name, Object.assign(this.buses.get(name) ?? { name }, fields));
  }

  build(report: Report): Feeder {
    const { frequencyHz, holdsControls } = this;
    const feeder = new Feeder({ ...this.settings, frequencyHz, ...(holdsControls ? { maxControlRounds: 0 } : {}) });
    const [find, numbers, rows, warn] = [
      this.find.bind(this),
      this.numbers.bind(this),
      this.rows.bind(this),
      this.warn.bind(this),
    ];
    const building: Building = {
      frequencyHz,
      earthModel: this.earthModel,
      find,
      numbers,
      rows,
      warn,
      feeder,
      typeNames: new Map(),
    };
    // The object behind each row, to name its line if the row is at fault.
    const origins = COLLECTIONS.map((name) => ({ name, rows: feeder[name], places: [] as Place[] }));
    let isWhole = true;
    for (const [className, { spec }] of CLASSES) {
      for (const object of spec.build ? this.all(className).values() : []) {
        try {
          spec.build?.(object, building);
        } catch (error) {
          if (!(error instanceof ScriptFault || error instanceof BusbarError)) throw error;
          report(
            { ...object.place, message: `${className}.${object.name}: ${error.message}` },
            error.code === 'INVALID_ARGUMENT' ? 'INVALID_FILE' : error.code,
          );
          isWhole = false;
        }
        for (const { rows, places } of origins) while (places.length < rows.length) places.push(object.place);
      }
    }
    for (const bus of this.buses.values()) feeder.buses.add(bus);
    for (const problem of isWhole ? feeder.validate() : []) {
      report(
        { ...problem, ...origins.find(({ name }) => name === problem.table)?.places[problem.row ?? 0] },
        'INVALID_NETWORK',
      );
    }
    feeder.warnings.push(...this.warnings);
    return feeder;
  }

  get hasActiveControls(): boolean {
    return !this.holdsControls && this.all('regcontrol').size + this.all('capcontrol').size > 0;
  }

  /** Moves taps and capacitors as a `Solve` does, for a script that goes on from there. */
  settleControls(): void {
    let isSound = true;
    const feeder = this.build(() => {
      isSound = false;
    });
    if (!isSound) return;
    const lowered = lower(feeder);
    const settings = {
      method: 'auto',
      linearSolver: 'auto',
      tolerancePu: 1e-8,
      flat: false,
      maxControlRounds: feeder.settings.maxControlRounds,
    };
    const solved = feederFlowJob.runSync({ feeder: lowered.packed, settings, matrices: false }, {});
    if ('fault' in solved || VERDICTS[solved.verdict] !== 'solved') {
      this.warn('A Solve within the script found no solution, so it moved no taps or capacitors.');
      return;
    }
    for (const [k, { transformer, winding, tapWinding = winding }] of lowered.regulators.entries()) {
      setTap(this.find('transformer', transformer), tapWinding - 1, solved.tapPu[k]);
    }
    for (const capacitor of this.all('capacitor').values()) {
      const states = lowered.branches
        .filter(({ id }) => id === `capacitor.${capacitor.name}`)
        .map(({ index }) => solved.closed[index]);
      if (states.length > 0) capacitor.set({ states });
    }
  }
}
