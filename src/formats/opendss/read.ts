// Follows an OpenDSS script, and gives the circuit as it stands at the end. Nothing is run, shown or written.
import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { BusbarError, type ErrorCode, MAX_PROBLEMS, type Problem, problemsError, show } from '../../errors.js';
import { Feeder } from '../../feeder/feeder.js';
import { busOf } from '../../feeder/nodes.js';
import { readText, type TextFile } from '../text.js';
import { Circuit } from './circuit.js';
import { IGNORED_CLASSES, setOpen, splitName } from './classes.js';
import type { DssObject, Place } from './object.js';
import { findFile, readRows, resolvePath } from './paths.js';
import { setOption } from './set-options.js';
import { complete, ScriptFault, splitWords, toNumber, unsupported, type Word } from './syntax.js';

const MAX_DEPTH = 50;
const MAX_FILES = 20_000;
/** Commands, and objects that BatchEdit and the like visit. */
const MAX_WORK = 20e6;
const MAX_SOLVES = 200;

/** In OpenDSS's order, which abbreviations follow. Those marked `!` would change the circuit; most only report. */
const COMMANDS =
  `new edit more m ~ select save show solve enable disable plot reset compile set dump open close redirect help
  quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export fileedit voltages currents powers
  seqvoltages seqcurrents seqpowers losses phaselosses cktlosses allocateloads! formedit totals capacity classes userclasses
  zsc zsc10 zscrefresh ysc puvoltages varvalues varnames buscoords makebuslist makeposseq! reduce! interpolate alignfile top
  rotate vdiff summary distribute di_plot comparecases yearlycurves cd visualize closedi doscmd estimate! reconductor!
  addbusmarker uuids guids setloadandgenkv! cvrtloadshapes nodediff rephase! setbusxy obfuscate! latlongcoords batchedit pstcalc
  reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep nodelist remove! calcincmatrix calclaplacian
  exportoverloads exportvviolations totalpowers giscoords clearall wait solveall`.split(/\s+/);

/** Stands in for an object that cannot change the answer, or that could not be made, so that its `~` lines pass. */
const SKIPPED = Symbol('skipped');

class Script {
  readonly problems: Problem[] = [];
  code: ErrorCode = 'INVALID_FILE';
  readonly circuit: Circuit;
  readonly #encoding: string | undefined;
  readonly #open: string[] = [];
  readonly #variables = new Map<string, string>();
  #active: DssObject | typeof SKIPPED | undefined;
  #hasPendingSolve = false;
  #counts = { files: 0, work: 0, solves: 0 };

  constructor(folder: string, encoding: string | undefined) {
    this.circuit = new Circuit(folder);
    this.#encoding = encoding;
  }

  readonly report = (problem: Problem, code: ErrorCode): void => {
    if (this.problems.length === 0) this.code = code;
    if (this.problems.length < MAX_PROBLEMS) this.problems.push(problem);
  };

  async run({ file, text }: TextFile, identity: string): Promise<void> {
    this.#open.push(identity);
    let isInComment = false;
    let line = 0;
    for (const written of text.split('\n')) {
      line++;
      if (isInComment || (written.includes('/*') && written.trimStart().startsWith('/*'))) {
        isInComment = !written.includes('*/');
        continue;
      }
      let words: Word[] = [];
      try {
        words = splitWords(
          this.#variables.size === 0
            ? written
            : written.replace(/@\w+/g, (name) => this.#variables.get(name.toLowerCase()) ?? name),
        );
        const included = words.length > 0 ? this.#execute(words, { file, line }) : undefined;
        if (included) await included;
      } catch (error) {
        if (!(error instanceof ScriptFault || error instanceof BusbarError)) throw error;
        if (error instanceof BusbarError && error.code === 'LIMIT_EXCEEDED') throw error;
        const isObjects = typeof this.#active === 'object' && /^(new|edit|~|m)/i.test(words[0]?.value ?? '');
        const subject = isObjects
          ? `${(this.#active as DssObject).type.name}.${(this.#active as DssObject).name}: `
          : '';
        this.report(
          { file, line, message: subject + error.message },
          error.code === 'INVALID_ARGUMENT' ? 'INVALID_FILE' : error.code,
        );
        if (error.code === 'LIMIT_EXCEEDED' || this.problems.length >= MAX_PROBLEMS)
          throw problemsError(error.code, this.problems);
      }
    }
    this.#open.pop();
  }

  #count(what: 'files' | 'work' | 'solves', most: number, more = 1): void {
    this.#counts[what] += more;
    const nouns = { files: 'files', work: 'commands', solves: 'solves between changes' };
    if (this.#counts[what] > most)
      throw new ScriptFault(`the script takes more than ${most} ${nouns[what]}.`, 'LIMIT_EXCEEDED');
  }

  /** A `Solve` matters only if the script goes on to change what its controls acted on. */
  readonly #beforeChange = (): void => {
    if (!this.#hasPendingSolve) return;
    this.#hasPendingSolve = false;
    this.#count('solves', MAX_SOLVES);
    this.circuit.settleControls();
  };

  #execute(words: Word[], place: Place): Promise<void> | undefined {
    this.#count('work', MAX_WORK);
    const { name, value } = words[0];
    if (name !== '') return void this.#assign(words);
    if (value.length > 1 && value[0] === '~') return void this.#edit(splitWords(value.slice(1)).concat(words.slice(1)));
    const given = value.toLowerCase();
    const command = given === 'new' ? given : complete(given, COMMANDS);
    if (command === undefined) throw new ScriptFault(`there is no command ${show(value)}.`);
    if (command.endsWith('!')) throw unsupported(`the command ${show(value)}`);
    const args = words.slice(1);
    if (command === 'redirect' || command === 'compile')
      return this.#include(args[0]?.value ?? '', command === 'compile');
    return void (this.#editObjects(command, args, place) || this.#configure(command, args));
  }

  /** Returns whether the command was one of these. */
  #editObjects(command: string, args: Word[], place: Place): boolean {
    if (command === 'more' || command === 'm' || command === '~') {
      this.#edit(args);
    } else if (command === 'new' || command === 'edit' || command === 'select') {
      this.#select(args[0]?.value ?? '', command === 'new' ? place : undefined);
      if (command !== 'select') this.#edit(args.slice(1));
    } else if (command === 'batchedit' || command === 'enable' || command === 'disable') {
      const changes =
        command === 'batchedit' ? args.slice(1) : [{ name: 'enabled', value: command === 'enable' ? 'yes' : 'no' }];
      for (const object of this.#matching(args[0]?.value ?? '', command === 'batchedit')) {
        this.#active = object;
        this.#edit(changes);
      }
    } else if (command === 'open' || command === 'close') {
      this.#select(args[0]?.value ?? '');
      this.#beforeChange();
      const [terminal = 1, conductor = 0] = args.slice(1).map((word) => toNumber(word.value));
      if (typeof this.#active === 'object') setOpen(this.#active, terminal, conductor, command === 'open');
    } else {
      return false;
    }
    return true;
  }

  #configure(command: string, args: Word[]): void {
    const { circuit } = this;
    if (command === 'set' || command === 'solve') {
      for (const { name, value } of args)
        if (name !== '' || value !== '') setOption(circuit, name, value, this.#beforeChange);
      // Checks the values, here where their line is known.
      new Feeder({ ...circuit.settings, frequencyHz: circuit.frequencyHz });
      if (command === 'solve') this.#hasPendingSolve = circuit.hasActiveControls;
    } else if (command === 'clear' || command === 'clearall') {
      circuit.clear();
      this.#active = undefined;
      this.#hasPendingSolve = false;
    } else if (command === 'buscoords' || command === 'latlongcoords') {
      this.#readCoordinates(args[0]?.value ?? '', command === 'latlongcoords');
    } else if (command === 'setbusxy' && args.length >= 3) {
      circuit.describeBus(busOf(args[0].value), { x: toNumber(args[1].value), y: toNumber(args[2].value) });
    } else if (command === 'setkvbase' && args.length >= 2) {
      const baseKv = toNumber(args[1].value) * (args[1].name === 'kvln' ? Math.sqrt(3) : 1);
      if (baseKv > 0) circuit.describeBus(busOf(args[0].value), { baseKv });
    } else if (command === 'cd') {
      circuit.folder = resolvePath(circuit.folder, args[0]?.value ?? '');
    } else if (command === 'var') {
      for (const { name, value } of args) {
        if (value.length > 1000)
          throw new ScriptFault('a variable may hold at most 1000 characters.', 'LIMIT_EXCEEDED');
        this.#variables.set(name, /\s/.test(value) ? `(${value})` : value);
      }
    } else if (command === 'doscmd') {
      circuit.warn('DOScmd is ignored: a script never runs a program.');
    }
  }

  /** Coordinates cannot change the answer, so a fault in them is a warning. */
  #readCoordinates(path: string, isLatitudeFirst: boolean): void {
    try {
      for (const words of readRows(this.circuit.folder, path, (row) => row)) {
        const x = Number(words[isLatitudeFirst ? 2 : 1]);
        const y = Number(words[isLatitudeFirst ? 1 : 2]);
        if (words[0] && Number.isFinite(x + y)) this.circuit.describeBus(words[0].toLowerCase(), { x, y });
      }
    } catch (error) {
      if (!(error instanceof ScriptFault || error instanceof BusbarError)) throw error;
      this.circuit.warn(`No coordinates were read: ${error.message}`);
    }
  }

  /** `Redirect` comes back to its folder; `Compile` stays in the file's. */
  async #include(path: string, stays: boolean): Promise<void> {
    const { circuit } = this;
    const [file, folder] = [findFile(circuit.folder, path, '.dss'), circuit.folder];
    const identity = realpathSync(file);
    if (this.#open.includes(identity))
      throw new ScriptFault(`${show(path)} is being read already: the redirects make a loop.`);
    if (this.#open.length >= MAX_DEPTH)
      throw new ScriptFault(`redirects nest more than ${MAX_DEPTH} deep.`, 'LIMIT_EXCEEDED');
    this.#count('files', MAX_FILES);
    const source = await readText(file, this.#encoding);
    circuit.folder = dirname(file);
    await this.run(source, identity);
    circuit.folder = stays ? dirname(file) : folder;
  }

  /** With a `place` the object is new. */
  #select(fullName: string, place?: Place): void {
    const { circuit } = this;
    const last = typeof this.#active === 'object' ? this.#active.type.name : undefined;
    this.#active = SKIPPED;
    const [className, name] = splitName(fullName.includes('.') || !last ? fullName : `${last}.${fullName}`);
    if (IGNORED_CLASSES.includes(className)) return;
    if (className === 'circuit' && place) {
      circuit.settings.name = fullName.slice(fullName.indexOf('.') + 1);
      this.#active = circuit.create('vsource', 'source', place);
      this.#active.set({ bus1: 'sourcebus' });
    } else {
      if (place && name === '') throw new ScriptFault(`a ${className} needs a name.`);
      if (place) this.#beforeChange();
      this.#active = place ? circuit.create(className, name, place) : circuit.find(className, name);
    }
  }

  #edit(words: readonly Word[]): void {
    if (this.#active === undefined) throw new ScriptFault('there is no object yet for these properties.');
    if (this.#active === SKIPPED) return;
    this.#beforeChange();
    this.#active.type.edit(this.#active, words, this.circuit);
  }

  /** `Class.name.property=value`, and further properties of the same object. */
  #assign([{ name, value }, ...rest]: Word[]): void {
    const dot = name.lastIndexOf('.');
    if (dot > 0) this.#select(name.slice(0, dot));
    this.#edit([{ name: name.slice(dot + 1).replace(/^~/, ''), value }, ...rest]);
  }

  #matching(fullName: string, isPattern: boolean): DssObject[] {
    const [className] = splitName(fullName);
    const name = fullName.slice(className.length + 1);
    if (IGNORED_CLASSES.includes(className)) return [];
    if (!isPattern && name !== '*') return [this.circuit.find(className, name)];
    const objects = [...this.circuit.all(className).values()];
    this.#count('work', MAX_WORK, objects.length);
    const pattern = toPattern(isPattern ? name : '');
    return objects.filter((object) => pattern.test(object.name.slice(0, 100)));
  }
}

/** Patterns that could take exponential time are refused. */
function toPattern(text: string): RegExp {
  if (/\)[*+{]|\\\d/.test(text) || text.split(/[*+?{|]/).length > 5 + text.split('|').length || text.length > 1000) {
    throw new ScriptFault(
      `the pattern ${show(text)} has repeated groups, or more than five repeats.`,
      'LIMIT_EXCEEDED',
    );
  }
  try {
    return new RegExp(text === '*' ? '' : text, 'i');
  } catch {
    throw new ScriptFault(`${show(text)} is not a regular expression.`);
  }
}

export async function readOpenDss(source: TextFile, encoding?: string): Promise<Feeder> {
  const script = new Script(dirname(source.file), encoding);
  await script.run(source, realpathSync(source.file));
  const { circuit, problems, report } = script;
  if (problems.length === 0 && circuit.all('vsource').size === 0) {
    report(
      { file: source.file, line: 1, message: 'the script defines no circuit; its master file has a "New Circuit".' },
      'INVALID_FILE',
    );
  }
  // Objects that a faulty command left half made would only add echoes of it.
  const feeder = problems.length === 0 ? circuit.build(report) : undefined;
  if (!feeder || problems.length > 0)
    throw problemsError(
      script.code,
      problems.map((problem) => ({ file: source.file, ...problem })),
    );
  return feeder;
}
