// Busbar's own JSON format for a network. docs/formats.md describes it.
import { BusbarError, isRecord, MAX_PROBLEMS, type Problem, problemsError, show } from '../errors.js';
import { allocate, type Cells, fromCell, toCell } from '../network/cells.js';
import { type ColumnStore, MAX_ROWS } from '../network/column-store.js';
import { Network } from '../network/network.js';
import type { Extra } from '../network/rows.js';
import { TABLE_NAMES } from '../network/schema.js';
import { jsonChunks, parseJson } from './json.js';
import { lineAt, type TextFile } from './text.js';

const FORMAT = 'busbar-network';
const VERSION = 1;
const HEADER_FIELDS = ['format', 'version', 'name', 'description', 'baseMva', 'frequencyHz', 'extras'];
const MAX_EXTRA_DEPTH = 100;

/** JSON has no infinity and no NaN, so they are written as these strings. */
function toNumber(value: unknown): unknown {
  return value === 'Infinity' || value === '-Infinity' || value === 'NaN' ? Number(value) : value;
}

export const keepNonFinite = (_key: string, value: unknown): unknown =>
  typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;

export function networkToJson(network: Network): Iterable<string> {
  const { name, description, baseMva, frequencyHz } = network;
  const document: Record<string, unknown> = {
    format: FORMAT,
    version: VERSION,
    name,
    description,
    baseMva,
    frequencyHz,
  };
  for (const store of network.stores()) {
    if (store.length === 0) continue;
    const column = (field: string): [string, unknown] => {
      const cells = store.copy(field);
      return [
        field,
        cells instanceof Uint8Array ? Array.from(cells, (cell) => fromCell(store.spec(field), cell)) : cells,
      ];
    };
    const extras = store.extraNames();
    const own = store.storedNames().filter((field) => field !== 'id' && !extras.includes(field));
    const extra = extras.length > 0 ? Object.fromEntries(extras.map(column)) : undefined;
    document[store.table] = { ...Object.fromEntries(['id', ...own].map(column)), extra };
  }
  if (network.extras.size > 0) document.extras = Object.fromEntries(network.extras);
  return jsonChunks(document, keepNonFinite);
}

/** Undefined if `value` is not in the form of an Extra. */
export function toExtra(value: unknown, depth = 0): Extra | undefined {
  if (typeof value === 'string') return value;
  if (!isRecord(value) || depth > MAX_EXTRA_DEPTH) return undefined;
  const grid = <Item>(rows: unknown, convert: (item: unknown) => Item | undefined): Item[][] | undefined => {
    if (!Array.isArray(rows) || !rows.every((row) => Array.isArray(row) && row.length === rows[0].length))
      return undefined;
    const items = rows.map((row: unknown[]) => row.map(convert));
    return items.some((row) => row.includes(undefined)) ? undefined : (items as Item[][]);
  };
  const matrix = grid(value.matrix, (item) => (typeof toNumber(item) === 'number' ? Number(item) : undefined));
  if (matrix) return { matrix };
  const cell = grid(value.cell, (item) => toExtra(item, depth + 1));
  if (cell) return { cell };
  if (!isRecord(value.struct)) return undefined;
  const fields = Object.entries(value.struct).map(([name, field]) => [name, toExtra(field, depth + 1)] as const);
  // The names are written into case files, where anything but a plain name would be code.
  if (!fields.every(([name, field]) => /^[A-Za-z]\w*$/.test(name) && field !== undefined)) return undefined;
  return { struct: Object.fromEntries(fields) as Record<string, Extra> };
}

function readTable(store: ColumnStore, given: unknown, problems: Problem[]): void {
  const { table } = store;
  const report = (message: string, column?: string): unknown => problems.push({ table, column, message });
  const { extra = {}, ...own } = isRecord(given) ? given : {};
  if (!isRecord(given) || !isRecord(extra)) return void report(`${table} must be an object of columns.`);
  const length = Object.values(own).find(Array.isArray)?.length ?? 0;
  if (length > MAX_ROWS) return void report(`${table} has more than ${MAX_ROWS} rows.`);

  const columns: Record<string, Cells> = Object.create(null);
  for (const [name, values] of [...Object.entries(own), ...Object.entries(extra)]) {
    const spec = store.spec(name);
    if (Object.hasOwn(store.specs, name) === Object.hasOwn(extra, name)) {
      report(`${table} has no column named ${show(name)}.`, name);
    } else if (!Array.isArray(values) || values.length !== length) {
      report(`${table}.${name} must be an array of ${length} values, like the first column.`, name);
    } else {
      columns[name] = allocate(spec, length);
      for (let row = 0; row < length && problems.length < MAX_PROBLEMS; row++) {
        const value =
          spec.kind === 'cost'
            ? (values[row] ?? undefined)
            : spec.kind === 'text'
              ? values[row]
              : toNumber(values[row]);
        try {
          columns[name][row] = toCell(spec, value, `${table}.${name}[${row}]`);
        } catch (error) {
          report((error as BusbarError).message, name);
        }
      }
    }
  }
  if (problems.length === 0) store.load(length, columns);
}

/** Finds the line of each problem's column. */
function locate({ file, text }: TextFile, problems: Problem[]): Problem[] {
  const lines = new Map<string, number>();
  const keyAt = (name: string | undefined, from: number): number =>
    Math.max(name ? text.indexOf(`"${name}"`, from) : from, from);
  return problems.map((problem) => {
    const key = `${problem.table}.${problem.column}`;
    if (!lines.has(key)) lines.set(key, lineAt(text, keyAt(problem.column, keyAt(problem.table, 0))));
    return { ...problem, file, line: lines.get(key) };
  });
}

export function networkFromJson(source: TextFile): Network {
  const document = parseJson(source);
  const refuse = (message: string, column?: string): BusbarError =>
    problemsError('INVALID_FILE', locate(source, [{ message, column }]));
  if (!isRecord(document) || document.format !== FORMAT) {
    throw refuse(`this JSON is not a network: its "format" is not "${FORMAT}".`, 'format');
  }
  if (document.version !== VERSION) {
    const message = `format version ${show(document.version)} is unknown; this release reads version ${VERSION}.`;
    throw problemsError(
      'UNSUPPORTED',
      locate(source, [{ message, column: 'version' }]),
      'A later release may read it.',
    );
  }

  let network: Network;
  try {
    const { name, description, baseMva, frequencyHz } = document;
    network = new Network({ name, description, baseMva, frequencyHz } as object);
  } catch (error) {
    throw error instanceof BusbarError ? refuse(error.message, error.message.split(' ')[0]) : error;
  }
  const problems: Problem[] = [];
  for (const [name, value] of Object.entries(document)) {
    const table = TABLE_NAMES.find((known) => known === name);
    if (table) readTable(network[table].store, value, problems);
    else if (!HEADER_FIELDS.includes(name)) problems.push({ column: name, message: `unknown field ${show(name)}.` });
  }
  const extras = toExtra({ struct: document.extras ?? {} });
  if (isRecord(extras) && 'struct' in extras)
    for (const entry of Object.entries(extras.struct)) network.extras.set(...entry);
  else problems.push({ column: 'extras', message: 'extras must hold named strings, matrices, cells and structs.' });
  if (problems.length > 0) throw problemsError('INVALID_FILE', locate(source, problems));

  const faults = network.validate();
  if (faults.length > 0) throw problemsError('INVALID_NETWORK', locate(source, faults));
  return network;
}
