// Parses `[...]` and `{...}`. Nearly all of a case file is plain numbers in these, so those have a loop of their own.
import type { Scanner } from './scanner.js';
import type { Expression, Literal } from './syntax.js';

const TAB = 9;
const NEWLINE = 10;
const SPACE = 32;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const NINE = 57;
const SEMICOLON = 59;

/** Up to here both a whole number and a power of ten are exact, so that their quotient is correctly rounded. */
const MAX_EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: MAX_EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

class Elements {
  numbers = new Float64Array(16);
  count = 0;

  /** Leaves room for `more`. */
  reserve(more: number): void {
    if (this.count + more <= this.numbers.length) return;
    const grown = new Float64Array(4 * (this.count + more));
    grown.set(this.numbers);
    this.numbers = grown;
  }

  /**
   * Takes decimals that are parted by blanks, and returns where it stopped: at the end of the row, or at anything
   * else. A number is taken only if what follows cannot continue it as an expression.
   */
  takePlainNumbers(text: string, from: number): number {
    const { numbers } = this;
    let { count } = this;
    let start = from;
    while (count < numbers.length) {
      let at = start;
      let code = text.charCodeAt(at);
      const isNegative = code === MINUS;
      if (isNegative) code = text.charCodeAt(++at);
      const first = at;
      let digits = 0.0;
      let dot = -1;
      for (; (code >= ZERO && code <= NINE) || (code === DOT && dot < 0); code = text.charCodeAt(++at)) {
        if (code === DOT) dot = at;
        else digits = digits * 10 + (code - ZERO);
      }
      const length = at - first - (dot < 0 ? 0 : 1);
      if (length === 0 || length > MAX_EXACT_DIGITS) break;
      const end = at;
      while (code === TAB || code === SPACE) code = text.charCodeAt(++at);
      const following = code === MINUS ? text.charCodeAt(at + 1) : code;
      if (code !== SEMICOLON && code !== NEWLINE && !(at > end && following >= ZERO && following <= NINE)) break;
      const value = digits / POWERS_OF_TEN[dot < 0 ? 0 : end - dot - 1];
      numbers[count++] = isNegative ? 0 - value : value;
      start = at;
    }
    this.count = count;
    return start;
  }
}

const isDigit = (letter: string | undefined): boolean => letter !== undefined && letter >= '0' && letter <= '9';

/** The scanner stands after the opening bracket. `parseElement` parses one expression by the rules within brackets. */
export function parseLiteral(scanner: Scanner, isCell: boolean, parseElement: () => Expression): Literal {
  const { text, line: opened } = scanner;
  const closing = isCell ? '}' : ']';
  const elements = new Elements();
  const expressions: [number, Expression][] = [];
  const rowEnds: number[] = [];
  const rowLines: number[] = [];
  let decimalCommaLine = 0;
  let rowStart = 0;
  let commas = 0;
  let tightCommas = 0;
  let mayTakeComma = false;

  for (;;) {
    scanner.skipBlanks();
    const { next } = scanner;
    if (next === ';' || next === '\n' || next === closing) {
      const length = elements.count - rowStart;
      if (length > 0) rowEnds.push(elements.count);
      if (tightCommas > 0 && commas < length - 1) decimalCommaLine ||= scanner.line;
      rowStart = elements.count;
      commas = tightCommas = 0;
      mayTakeComma = false;
      if (!scanner.skipNewline()) scanner.position++;
      if (next === closing) break;
    } else if (next === ',' && mayTakeComma) {
      commas++;
      if (isDigit(text[scanner.position - 1]) && isDigit(text[scanner.position + 1])) tightCommas++;
      mayTakeComma = false;
      scanner.position++;
    } else if (next === '' || next === '=') {
      const cause = next === '' ? 'the file is cut off: the' : 'a statement starts, but the';
      throw scanner.fault(`${cause} table that opens on line ${opened} has no closing ${closing}.`);
    } else {
      if (rowLines.length === rowEnds.length) rowLines.push(scanner.line);
      mayTakeComma = true;
      elements.reserve(1);
      const stopped = elements.takePlainNumbers(text, scanner.position);
      if (stopped > scanner.position) {
        scanner.position = stopped;
        continue;
      }
      const element = parseElement();
      if (element.kind !== 'number') expressions.push([elements.count, element]);
      elements.numbers[elements.count++] = element.kind === 'number' ? element.value : Number.NaN;
    }
  }
  const numbers = elements.numbers.subarray(0, elements.count);
  return { kind: 'literal', isCell, numbers, expressions, rowEnds, rowLines, decimalCommaLine };
}
