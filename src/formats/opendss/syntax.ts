// OpenDSS's lexical rules: words, quoted values, arrays, matrices and inline arithmetic.
import { type ErrorCode, show } from '../../errors.js';

/** What is wrong with one command. The script adds its file and line, and goes on with the next. */
export class ScriptFault extends Error {
  readonly code: ErrorCode;

  constructor(message: string, code: ErrorCode = 'INVALID_FILE') {
    super(message);
    this.code = code;
  }
}

export function unsupported(what: string): ScriptFault {
  return new ScriptFault(`${what} is not supported, and would change the answer.`, 'UNSUPPORTED');
}

/** `name=value`, or a value alone, whose name is empty. */
export interface Word {
  readonly name: string;
  readonly value: string;
}

const CLOSING: Readonly<Record<string, string>> = { '"': '"', "'": "'", '(': ')', '[': ']', '{': '}' };
const BARE = /(?:[^\s,=!/]|\/(?!\/))*/y;

/** A quote that is never closed runs to the end of the line, as it does in OpenDSS. */
export function splitWords(line: string): Word[] {
  const words: Word[] = [];
  let at = 0;
  let name = '';
  const skipBlanks = (): void => {
    for (let code = line.charCodeAt(at); code <= 32 || code === 160; ) code = line.charCodeAt(++at);
  };
  for (skipBlanks(); at < line.length && line[at] !== '!' && !line.startsWith('//', at); skipBlanks()) {
    const closing = CLOSING[line[at]];
    const start = closing ? at + 1 : at;
    BARE.lastIndex = at;
    const found = closing ? line.indexOf(closing, start) : BARE.test(line) ? BARE.lastIndex : at;
    const end = found < 0 ? line.length : found;
    const text = line.slice(start, end);
    at = closing ? end + 1 : end;
    // OpenDSS would take the 5 of kW=1,5 for the next property's value.
    if (name !== '' && line[at] === ',' && /^-?\d+,\d+(\s|$)/.test(line.slice(start, at + 30))) {
      throw new ScriptFault(`${name}=${text},... may have a decimal comma. Write a point, or a blank after the comma.`);
    }
    skipBlanks();
    if (line[at] === '=' && name === '') {
      name = text.toLowerCase();
    } else {
      words.push({ name, value: text });
      name = '';
    }
    if (line[at] === '=' || line[at] === ',' || at === start) at++;
  }
  if (name !== '') words.push({ name, value: '' });
  return words;
}

const DEGREE = Math.PI / 180;
const UNARY = new Map<string, (x: number) => number>([
  ['sqr', (x) => x * x],
  ['sqrt', Math.sqrt],
  ['inv', (x) => 1 / x],
  ['ln', Math.log],
  ['log10', Math.log10],
  ['exp', Math.exp],
  ['sin', (x) => Math.sin(x * DEGREE)],
  ['cos', (x) => Math.cos(x * DEGREE)],
  ['tan', (x) => Math.tan(x * DEGREE)],
  ['asin', (x) => Math.asin(x) / DEGREE],
  ['acos', (x) => Math.acos(x) / DEGREE],
  ['atan', (x) => Math.atan(x) / DEGREE],
]);
const BINARY = new Map<string, (y: number, x: number) => number[]>([
  ['+', (y, x) => [y + x]],
  ['-', (y, x) => [y - x]],
  ['*', (y, x) => [y * x]],
  ['/', (y, x) => [y / x]],
  ['^', (y, x) => [y ** x]],
  ['atan2', (y, x) => [Math.atan2(y, x) / DEGREE]],
  ['swap', (y, x) => [x, y]],
]);

const plainNumber = (text: string): number => (text === '' || /^0[xob]/i.test(text) ? Number.NaN : Number(text));

/** A number, or arithmetic in reverse Polish notation, as in `(8 1000 /)`. */
export function toNumber(text: string): number {
  const plain = plainNumber(text.trim());
  if (Number.isFinite(plain)) return plain;
  const stack: number[] = [];
  for (const token of toList(text.toLowerCase())) {
    const [unary, binary] = [UNARY.get(token), BINARY.get(token)];
    const [y = Number.NaN, x = Number.NaN] = stack.splice(stack.length - (binary ? 2 : unary ? 1 : 0));
    if (binary) stack.push(...binary(y, x));
    else stack.push(unary ? unary(y) : token === 'pi' ? Math.PI : plainNumber(token));
  }
  if (stack.length !== 1 || !Number.isFinite(stack[0])) throw new ScriptFault(`${show(text)} is not a number.`);
  return stack[0];
}

export function toList(text: string): string[] {
  if (/["'([{]/.test(text))
    return splitWords(text)
      .map(({ value }) => value)
      .filter((value) => value !== '');
  return text.split(/[\s,]+/).filter((value) => value !== '');
}

export function toNumbers(text: string): number[] {
  return toList(text.replaceAll('|', ' ')).map(toNumber);
}

export function toBoolean(text: string): boolean {
  if (!/^[ytnf]/i.test(text)) throw new ScriptFault(`${show(text)} is neither yes nor no.`);
  return /^[yt]/i.test(text);
}

/** A symmetric matrix from its lower triangle or all of it, with or without `|` between the rows. */
export function toMatrix(text: string, size: number): number[][] {
  let rows = text
    .split('|')
    .map(toNumbers)
    .filter((row) => row.length > 0);
  if (rows.length === 1 && size > 1) {
    const [all] = rows;
    const isFull = all.length === size * size;
    if (isFull || all.length === (size * (size + 1)) / 2)
      rows = Array.from({ length: size }, (_, k) => all.splice(0, isFull ? size : k + 1));
  }
  if (rows.length !== size || rows.some((row, k) => row.length <= k || row.length > size)) {
    const shape = rows.map((row) => row.length).join(', ');
    throw new ScriptFault(
      `the matrix has rows of ${shape || 0} values, which is the wrong size for ${size} conductor${size === 1 ? '' : 's'}.`,
    );
  }
  return rows.map((_, i) => rows.map((_, j) => rows[Math.max(i, j)][Math.min(i, j)]));
}

/** The name itself, or else the first that starts with it. */
export function complete(given: string, names: readonly string[]): string | undefined {
  return names.includes(given) ? given : given === '' ? undefined : names.find((name) => name.startsWith(given));
}

export function toChoice<const Name extends string>(text: string, names: readonly Name[]): Name {
  const name = complete(text.trim().toLowerCase(), names);
  if (name === undefined) throw new ScriptFault(`${show(text)} is not one of ${names.join(', ')}.`);
  return name as Name;
}

const METRES: Readonly<Record<string, number>> = {
  no: 0,
  mi: 1609.344,
  kf: 304.8,
  km: 1000,
  m: 1,
  me: 1,
  ft: 0.3048,
  fe: 0.3048,
  in: 0.0254,
  cm: 0.01,
  mm: 0.001,
};

/** The length of a unit, or 0 for `none`. */
export function toMetres(text: string): number {
  const key = text.trim().slice(0, 2).toLowerCase();
  if (!Object.hasOwn(METRES, key)) throw new ScriptFault(`${show(text)} is not a unit of length.`);
  return METRES[key];
}
