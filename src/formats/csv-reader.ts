// The product's one CSV reader. It finds the encoding, the separator, the header and the decimal mark, and streams.
// Lines are split here rather than by a library, so that a row of numbers is read without a string for each cell.
import { MAX_PROBLEMS, type Problem, problemsError, show } from '../errors.js';
import { type DecimalMark, isAmbiguous, parseNumber, provenMark, scanNumbers } from './csv-numbers.js';
import { streamText } from './text.js';

export interface CsvOptions {
  encoding?: string;
  /** Tells the header from title rows above it. Default: the first row that is as wide as most rows. */
  isHeader?: (cells: readonly string[]) => boolean;
}

const SEPARATORS = [',', ';', '\t', '|'];
/** The header and the separator are looked for in this many rows. */
const SAMPLED_ROWS = 50;
const LONGEST_QUOTED_LINES = 1000;
/** A spreadsheet's #N/A or #REF! is a wrong cell, and no comment. */
const COMMENT = /^\s*#(\s|$|[^,;\t|]*$)/;

/** The quote that closes the one at `opening`, past any doubled ones; -1 if there is none. */
function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function splitQuoted(text: string, separator: string): string[] {
  const cells: string[] = [];
  for (let at = 0; at <= text.length; ) {
    while (text[at] === ' ') at++;
    const closing = text[at] === '"' ? closingQuote(text, at) : -1;
    const inside = closing < 0 ? '' : text.slice(at + 1, closing).replaceAll('""', '"');
    const from = closing < 0 ? at : closing + 1;
    const found = text.indexOf(separator, from);
    const end = found < 0 ? text.length : found;
    cells.push(inside + text.slice(from, end));
    at = end + 1;
  }
  return cells;
}

/** Trimmed, and without empty cells at the end. */
function split(text: string, separator: string): string[] {
  const cells = (text.includes('"') ? splitQuoted(text, separator) : text.split(separator)).map((cell) => cell.trim());
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** Whether a line ends inside a quoted cell. A quote within a cell, as in 3/4" pipe, opens none. */
function endsInQuotes(text: string): boolean {
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === ' ') before--;
    if (before >= 0 && !SEPARATORS.includes(text[before])) continue;
    at = closingQuote(text, at);
    if (at < 0) return true;
  }
  return false;
}

/** A row that is not empty. */
export interface CsvRow {
  /** Counted from 1. */
  readonly line: number;
  readonly text: string;
  /** Set by `Csv.cells`. */
  cells?: readonly string[];
}

async function* streamRows(file: string, encoding: string | undefined): AsyncGenerator<CsvRow[], void> {
  let line = 0;
  let open: CsvRow | undefined;
  const unclosed = (row: CsvRow): Error =>
    problemsError('INVALID_FILE', [{ file, line: row.line, message: 'a quote is opened and never closed.' }]);
  for await (const block of streamText(file, encoding)) {
    const rows: CsvRow[] = [];
    for (const text of (block.text.endsWith('\n') ? block.text.slice(0, -1) : block.text).split('\n')) {
      line++;
      const row = open ? { line: open.line, text: `${open.text}\n${text}` } : { line, text };
      if (!open && COMMENT.test(text)) continue;
      open = endsInQuotes(row.text) ? row : undefined;
      if (open && line - open.line > LONGEST_QUOTED_LINES) throw unclosed(open);
      if (!open && /[^\s,;|"]/.test(row.text)) rows.push(row);
    }
    if (rows.length > 0) yield rows;
  }
  if (open) throw unclosed(open);
}

/** The header's row under one separator, and how many rows bear it out. */
function tryHeader(rows: readonly CsvRow[], separator: string, isHeader: CsvOptions['isHeader']) {
  const table = rows.map(({ text }) => split(text, separator));
  const count = (width: number): number => table.filter((cells) => cells.length === width).length;
  const usual = table.map((cells) => cells.length).sort((a, b) => count(b) - count(a) || b - a)[0];
  const named = isHeader ? table.findIndex(isHeader) : -1;
  const at = named >= 0 ? named : table.findIndex((cells) => cells.length >= usual);
  const width = table[at].length;
  const score = (named >= 0 ? 1e9 : 0) + (width > 1 ? count(width) * 1e6 + Math.min(width, 1e5) : 0);
  return { separator, at, header: table[at], score };
}

/** Names are compared without letter case, spaces, dashes and underscores. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}

/**
 * An open CSV file. Reading a cell notes what is wrong with it and goes on, so that `check` can list it all.
 *
 * @example
 * const csv = await Csv.open(file);
 * const [bus] = csv.require('bus');
 * for await (const rows of csv.batches()) for (const row of rows) buses.push(csv.number(row, bus));
 */
export class Csv {
  readonly header: readonly string[];
  readonly headerLine: number;
  readonly warnings: string[] = [];
  readonly #problems: Problem[] = [];
  readonly #separator: string;
  readonly #first: CsvRow[];
  readonly #rest: AsyncGenerator<CsvRow[], void>;
  /** Undefined until a cell has proved it. */
  #decimal: DecimalMark | undefined;
  #assumed: DecimalMark | undefined;

  readonly file: string;

  private constructor(file: string, rows: CsvRow[], rest: AsyncGenerator<CsvRow[], void>, options: CsvOptions) {
    const declared = /^"?sep=(.)"?\W*$/i.exec(rows[0].text)?.[1];
    const sample = rows.slice(declared && rows.length > 1 ? 1 : 0, SAMPLED_ROWS);
    const [best] = (declared ? [declared] : SEPARATORS)
      .map((separator) => tryHeader(sample, separator, options.isHeader))
      .sort((a, b) => b.score - a.score);
    this.file = file;
    this.header = best.header;
    this.headerLine = sample[best.at].line;
    this.#separator = best.separator;
    this.#first = rows.filter(({ line }) => line > this.headerLine);
    this.#rest = rest;
    this.#findDecimalMark(this.#first);
  }

  /** Reads up to the header. Go on with `batches` or `rows`, or else `close`. */
  static async open(file: string, options: CsvOptions = {}): Promise<Csv> {
    const source = streamRows(file, options.encoding);
    let rows: CsvRow[] = [];
    while (rows.length < SAMPLED_ROWS) {
      const { value } = await source.next();
      if (!value) break;
      rows = rows.concat(value);
    }
    if (rows.length === 0) throw problemsError('INVALID_FILE', [{ file, message: 'the file is empty.' }]);
    return new Csv(file, rows, source, options);
  }

  /** The column with one of these names, or -1. */
  column(...names: string[]): number {
    const wanted = names.map(plainName);
    const found = this.header.flatMap((name, column) => (wanted.includes(plainName(name)) ? [column] : []));
    if (found.length > 1) this.problem(this.headerLine, `the column ${names[0]} appears twice.`);
    return found[0] ?? -1;
  }

  /** The columns with these names. Throws if any is missing. */
  require(...names: string[]): number[] {
    const columns = names.map((name) => this.column(name));
    for (const [k, name] of names.entries()) {
      if (columns[k] < 0) this.problem(this.headerLine, `there is no column named ${name}.`);
    }
    this.check();
    return columns;
  }

  /** The rows below the header, about a megabyte at a time. It ends with `check`, and can be read once. */
  async *batches(): AsyncGenerator<readonly CsvRow[], void> {
    try {
      yield this.#first.splice(0);
      for await (const rows of this.#rest) {
        this.#findDecimalMark(rows);
        yield rows;
      }
      this.check();
    } finally {
      await this.close();
    }
  }

  /** All rows at once, for a small file. Call `check` after reading their cells. */
  async rows(): Promise<CsvRow[]> {
    const batches: (readonly CsvRow[])[] = [];
    for await (const rows of this.batches()) batches.push(rows);
    return batches.flat();
  }

  async close(): Promise<void> {
    await this.#rest.return();
  }

  cells(row: CsvRow): readonly string[] {
    if (row.cells) return row.cells;
    row.cells = split(row.text, this.#separator);
    if (row.cells.length > this.header.length) {
      const hint = this.#separator === ',' ? ' With decimal commas, separate the cells by semicolons.' : '';
      this.problem(row.line, `the row has ${row.cells.length} cells, and the header ${this.header.length}.${hint}`);
    }
    return row.cells;
  }

  /** Empty for a column of -1. */
  text(row: CsvRow, column: number): string {
    return this.cells(row)[column] ?? '';
  }

  /** A finite number. An empty cell or a column of -1 gives `fallback`, and without one is a problem. */
  number(row: CsvRow, column: number, fallback?: number): number {
    const cell = this.text(row, column);
    if (cell === '' && fallback !== undefined) return fallback;
    const mark = this.#decimal ?? (isAmbiguous(cell) ? this.#assumeMark(row, cell) : '.');
    const value = parseNumber(cell, mark);
    if (Number.isNaN(value)) {
      const mixed = provenMark(cell) ? ` Other numbers in the file have the decimal mark "${mark}".` : '';
      const cause = cell === '' ? 'is empty.' : `must be a number, not ${show(cell)}.${mixed}`;
      this.problem(row.line, `${this.header[column]} ${cause}`);
    }
    return value;
  }

  /** Writes the numbers of all columns but the first, quickly, and returns the first cell. */
  labelledNumbers(row: CsvRow, into: Float64Array, offset: number): string {
    const [separator, decimal, count] = [this.#separator, this.#decimal, this.header.length - 1];
    const end = row.text.indexOf(separator);
    const label = row.text.slice(0, end);
    const isPlain = decimal && end >= 0 && !label.includes('"');
    if (isPlain && scanNumbers(row.text, end + 1, { separator, decimal }, into, offset, count)) return label.trim();
    for (let k = 0; k < count; k++) into[offset + k] = this.number(row, k + 1);
    return this.text(row, 0);
  }

  /** Notes a problem. Throws once there are too many to be of use. */
  problem(line: number, message: string): void {
    this.#problems.push({ file: this.file, line, message });
    if (this.#problems.length >= MAX_PROBLEMS) this.check();
  }

  /** Throws all problems noted so far. */
  check(): void {
    if (this.#problems.length === 0) return;
    void this.close();
    throw problemsError(
      'INVALID_FILE',
      this.#problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    );
  }

  #findDecimalMark(rows: readonly CsvRow[]): void {
    for (const { line, text } of rows) {
      if (this.#decimal) return;
      // Between commas, a decimal comma needs quotes.
      if (this.#separator === ',' && !text.includes('"') && !text.includes('.')) continue;
      for (const cell of split(text, this.#separator)) this.#decimal ??= provenMark(cell);
      if (this.#decimal && this.#assumed && this.#assumed !== this.#decimal) {
        this.problem(line, `the decimal mark is "${this.#decimal}" here, but seemed "${this.#assumed}" above.`);
      }
    }
  }

  /** For a number such as 1.234 in a file where no other tells the decimal mark. */
  #assumeMark(row: CsvRow, cell: string): DecimalMark {
    if (this.#assumed) return this.#assumed;
    const mark = cell.includes(',') ? ',' : '.';
    const doubt = `${show(cell)} may have a decimal mark or a thousands separator`;
    if (mark === ',' && this.#separator !== ';') this.problem(row.line, `${doubt}. Write it without the comma.`);
    else if (mark === ',' || this.#separator === ';') {
      this.warnings.push(`${this.file}, line ${row.line}: ${doubt}, and is read as a decimal.`);
    }
    this.#assumed = mark;
    return mark;
  }
}
