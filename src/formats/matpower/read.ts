// From what a MATPOWER case file defines to a Network.
import { MAX_PROBLEMS, type Problem, problemsError } from '../../errors.js';
import type { Cells } from '../../network/cells.js';
import type { ColumnStore } from '../../network/column-store.js';
import { Network } from '../../network/network.js';
import type { Cost, Extra } from '../../network/rows.js';
import type { TextFile } from '../text.js';
import { costFromRow } from './costs.js';
import { type Evaluation, evaluate } from './evaluate.js';
import { BUS, BUS_DEVICES, DC_LINE, extraColumn, LAYOUTS, type Layout, RATINGS } from './layout.js';
import { EMPTY, type Matrix, type Value } from './values.js';

/** Fields of MATPOWER's extensions that add equipment, and so would change a power flow. */
const UNSUPPORTED_FIELDS = [
  'bus3p',
  'gen3p',
  'load3p',
  'line3p',
  'xfmr3p',
  'shunt3p',
  'buslink',
  'busdc',
  'convdc',
  'branchdc',
  'dcbus',
  'dcconv',
  'dcbranch',
];
const MAX_EXTRA_DEPTH = 50;
const MAX_EXTRA_VALUES = 20e6;

function columnOf({ data, rows, columns }: Matrix, column: number): Float64Array {
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) values[row] = data[row * columns + column];
  return values;
}

function replaceZeros(values: Float64Array, replacement: number): void {
  for (let row = values.indexOf(0); row >= 0 && row < values.length; row++)
    if (values[row] === 0) values[row] = replacement;
}

function rowOf({ data, columns }: Matrix, row: number): Float64Array {
  return data.subarray(row * columns, (row + 1) * columns);
}

/** The comment under the function line, which names the case's authors and terms. */
function openingComment(text: string): string {
  const lines: string[] = [];
  for (const line of text.slice(0, 1 << 16).split('\n', 1000)) {
    const comment = /^\s*%(?!%) ?(.*)/.exec(line);
    if (comment) lines.push(comment[1].trimEnd());
    else if (line.trim() === '') lines.push('');
    else if (!/^\s*function\b/.test(line) && !(line.startsWith('%%') && !lines.some(Boolean))) break;
  }
  return lines.join('\n').trim();
}

class CaseReader {
  readonly #source: TextFile;
  readonly #evaluation: Evaluation;
  readonly #prefix: string;
  /** Those not taken yet. */
  readonly #fields: Map<string, Value>;
  readonly #problems: Problem[] = [];
  /** For each table, and each column that has a matrix of its own, the line of a row. */
  readonly #lineOf = new Map<string, (row: number) => number | undefined>();
  #extraValues = 0;

  constructor(source: TextFile) {
    this.#source = source;
    this.#evaluation = evaluate(source);
    const { outputs, variables } = this.#evaluation;
    // Version 1 of the format returns the matrices one by one.
    const name = outputs.length > 1 ? undefined : (outputs[0] ?? 'mpc');
    const struct = name === undefined ? undefined : variables.get(name);
    this.#prefix = name === undefined ? '' : `${name}.`;
    this.#fields = new Map(
      struct?.kind === 'struct' ? struct.fields : [...variables].filter(([key]) => !name && outputs.includes(key)),
    );
  }

  read(): Network {
    const baseMva = this.#takeMatrix('baseMVA', true);
    const isBase = baseMva.data.length === 1 && baseMva.data[0] > 0 && baseMva.data[0] < Infinity;
    if (!isBase && this.#problems.length === 0)
      this.#report('baseMVA', `${this.#prefix}baseMVA must be one positive number.`);
    const matrices = LAYOUTS.map((layout) => this.#takeTable(layout));
    for (const field of UNSUPPORTED_FIELDS) {
      const value = this.#fields.get(field);
      if (value && value !== EMPTY)
        this.#report(field, `${this.#prefix}${field} adds equipment that is not supported.`);
    }
    this.#throwProblems([], this.#problems.length > 0);

    const { name } = this.#evaluation;
    const network = new Network({ name, description: openingComment(this.#source.text), baseMva: baseMva.data[0] });
    for (const [k, layout] of LAYOUTS.entries()) this.#load(network, layout, matrices[k]);
    this.#loadBusDevices(network, matrices[0]);
    warnOfReceivedPower(network);
    this.#fields.delete('version');
    for (const [field, value] of this.#fields) network.extras.set(field, this.#toExtra(field, value, 0));
    this.#throwProblems(network.validate());
    return network;
  }

  #fieldLine(field: string): number {
    return this.#evaluation.lines.get(this.#prefix + field) ?? this.#evaluation.lastLine;
  }

  #report(field: string, message: string, line = this.#fieldLine(field)): void {
    if (this.#problems.length < MAX_PROBLEMS) this.#problems.push({ file: this.#source.file, line, message });
  }

  #throwProblems(faults: readonly Problem[], when = true): void {
    const uneven = this.#evaluation.problems;
    // A row of the wrong length has its values in the wrong columns, and one message about it is enough.
    const unevenLines = new Set(uneven.map(({ line }) => line));
    const located = faults.map((fault) => {
      const lineOf = this.#lineOf.get(`${fault.table}.${fault.column}`) ?? this.#lineOf.get(`${fault.table}`);
      return { ...fault, file: this.#source.file, line: lineOf?.(fault.row ?? 0) };
    });
    const problems = [...uneven, ...[...this.#problems, ...located].filter(({ line }) => !unevenLines.has(line))];
    if (problems.length === 0 || !when) return;
    problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
    throw problemsError(uneven.length + this.#problems.length > 0 ? 'INVALID_FILE' : 'INVALID_NETWORK', problems);
  }

  #takeMatrix(field: string, isRequired: boolean): Matrix {
    const value = this.#fields.get(field);
    this.#fields.delete(field);
    if (value?.kind === 'matrix') return value;
    if (value) this.#report(field, `${this.#prefix}${field} must hold numbers.`);
    else if (isRequired)
      this.#report(field, `${this.#prefix}${field} is missing: the file is cut off, or is not a MATPOWER case.`);
    return EMPTY;
  }

  #takeTable(layout: Layout): Matrix {
    const { field, required } = layout;
    const matrix = this.#takeMatrix(field, layout !== DC_LINE);
    if (matrix.rows > 0 && matrix.columns < required) {
      this.#report(
        field,
        `rows of ${this.#prefix}${field} are too short: they have ${matrix.columns} values and need ${required}.`,
        matrix.lines?.[0],
      );
    }
    this.#lineOf.set(layout.table, (row) => matrix.lines?.[row] ?? this.#fieldLine(field));
    return matrix;
  }

  /** Bus types and statuses. */
  #toCodes(layout: Layout, name: string, values: Float64Array): Uint8Array {
    const codes = new Uint8Array(values.length);
    const isType = name === 'type';
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (isType ? value === 1 || value === 2 || value === 3 || value === 4 : !Number.isNaN(value)) {
        codes[row] = isType ? value - 1 : Number(value > 0);
      } else {
        const message = isType ? `the bus type is ${value}; it must be 1, 2, 3 or 4.` : 'the status is NaN.';
        this.#report(layout.field, message, this.#lineOf.get(layout.table)?.(row));
      }
    }
    return codes;
  }

  #load(network: Network, layout: Layout, matrix: Matrix): void {
    const columns: Record<string, Cells> = {};
    for (let column = 0; column < matrix.columns && matrix.rows > 0; column++) {
      const name = layout.columns[column];
      if (name === '*') continue;
      const values = columnOf(matrix, column);
      if (name === 'tapRatio') columns.isTransformer = new Uint8Array(values.map((ratio) => Number(ratio !== 0)));
      if (name === 'tapRatio' || RATINGS.includes(name)) replaceZeros(values, name === 'tapRatio' ? 1 : Infinity);
      if (name === 'type' || name === 'inService') columns[name] = this.#toCodes(layout, name, values);
      else if (name) columns[name] = values;
      else if (name === undefined || values.some((value) => value !== 0)) columns[extraColumn(column)] = values;
    }
    const { store } = network[layout.table];
    store.load(matrix.rows, columns);
    for (const [column, field] of Object.entries(layout.texts)) this.#loadTexts(store, column, field);
    if (layout.costs) this.#loadCosts(network, store, layout.costs);
  }

  /** A list of another shape or length stays among the extras. */
  #loadTexts(store: ColumnStore, column: string, field: string): void {
    const value = this.#fields.get(field);
    const items = value?.kind === 'cell' ? value.rows.flat() : [];
    const texts = items.flatMap((item) => (item.kind === 'string' ? [item.text] : []));
    if (texts.length !== store.length || items.length !== store.length) return;
    store.replace(column, texts);
    this.#fields.delete(field);
  }

  #loadCosts(network: Network, store: ColumnStore, field: string): void {
    const matrix = this.#fields.get(field);
    if (matrix?.kind !== 'matrix' || matrix.rows === 0) return;
    const names = ['cost', 'reactiveCost'].filter((name) => name in store.specs).slice(0, matrix.rows / store.length);
    if (names.length * store.length !== matrix.rows) {
      network.warnings.push(
        `${this.#prefix}${field} has ${matrix.rows} rows for ${store.length} ${store.noun}s, so its costs are not used.`,
      );
      return;
    }
    this.#fields.delete(field);
    for (const [k, name] of names.entries()) {
      const lineOf = (row: number): number => matrix.lines?.[k * store.length + row] ?? this.#fieldLine(field);
      this.#lineOf.set(`${store.table}.${name}`, lineOf);
      const costs = Array.from({ length: store.length }, (_, row): Cost | undefined => {
        const cost = costFromRow(rowOf(matrix, k * store.length + row));
        return typeof cost === 'string' ? void this.#report(field, cost, lineOf(row)) : cost;
      });
      store.replace(name, costs);
    }
  }

  /** A bus with any demand gets a load with the bus's id, and one with any admittance a shunt. */
  #loadBusDevices(network: Network, matrix: Matrix): void {
    const buses = network.buses.store;
    const ids = buses.numbers('id');
    for (const { table, columns, first } of BUS_DEVICES) {
      const [active, reactive] = [columnOf(matrix, first), columnOf(matrix, first + 1)];
      const rows: number[] = [];
      // A bus whose id is at fault is reported once, not again for its devices.
      for (let row = 0; row < matrix.rows; row++) {
        if (
          (active[row] !== 0 || reactive[row] !== 0) &&
          Number.isSafeInteger(ids[row]) &&
          buses.rowOf(ids[row]) === row
        )
          rows.push(row);
      }
      const pick = (values: ArrayLike<number>): Float64Array => new Float64Array(rows.map((row) => values[row]));
      network[table].store.load(rows.length, {
        id: pick(ids),
        bus: pick(ids),
        [columns[0]]: pick(active),
        [columns[1]]: pick(reactive),
      });
      this.#lineOf.set(table, (row) => this.#lineOf.get(BUS.table)?.(rows[row]));
    }
  }

  #toExtra(field: string, value: Value, depth: number): Extra {
    // Values are shared, so a short file can describe an enormous tree.
    this.#extraValues += value.kind === 'matrix' ? 10 * value.rows + value.data.length + 10 : 10;
    if (depth > MAX_EXTRA_DEPTH || this.#extraValues > MAX_EXTRA_VALUES) {
      const message = `${this.#prefix}${field} is too large or too deeply nested to keep.`;
      throw problemsError('LIMIT_EXCEEDED', [{ file: this.#source.file, line: this.#fieldLine(field), message }]);
    }
    const convert = (part: Value): Extra => this.#toExtra(field, part, depth + 1);
    if (value.kind === 'string') return value.text;
    if (value.kind === 'cell') return { cell: value.rows.map((row) => row.map(convert)) };
    if (value.kind === 'struct')
      return { struct: Object.fromEntries([...value.fields].map(([name, part]) => [name, convert(part)])) };
    return { matrix: Array.from({ length: value.rows }, (_, row) => [...rowOf(value, row)]) };
  }
}

/** Like MATPOWER, we take a DC line's received power from its losses, whatever its PT column says. */
function warnOfReceivedPower(network: Network): void {
  for (const [row, line] of [...network.dcLines].entries()) {
    const stated = network.dcLines.store.number(extraColumn(4), row);
    const received = line.pMw * (1 - line.lossShare) - line.lossMw;
    if (!line.inService || stated === 0 || Math.abs(stated - received) < 1e-3) continue;
    network.warnings.push(
      `The DC line from bus ${line.from} to bus ${line.to} delivers ${received} MW, as its losses imply, not the ${stated} MW of its PT column.`,
    );
  }
}

export function readMatpower(source: TextFile): Network {
  return new CaseReader(source).read();
}
