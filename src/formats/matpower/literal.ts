// Parses `[...]` and `{...}`. Nearly all of a case file is rows of plain numbers in these, which the addon reads.
import { nativeFunction } from '../../addon/job.js';
import type { Scanner } from './scanner.js';
import type { Expression, Literal } from './syntax.js';

/** native/runtime/number_rows.hpp */
interface NumberRows {
  readonly numbers: Float64Array;
  readonly rowEnds: Int32Array;
  readonly rowLines: Int32Array;
  readonly length: number;
  readonly lines: number;
}

const scanNumberRows = nativeFunction<{ text: string; firstLine: number }, NumberRows>('scanNumberRows');

const isDigit = (letter: string | undefined): boolean => letter !== undefined && letter >= '0' && letter <= '9';

/** Takes the rows up to the first that is more than plain numbers. */
function takePlainRows(scanner: Scanner): NumberRows {
  const { text, position } = scanner;
  const goBack = scanner.mark();
  scanner.match(/[^[\]{}]*/y);
  const rows = scanNumberRows({ text: text.slice(position, scanner.position), firstLine: scanner.line });
  goBack();
  scanner.position += rows.length;
  scanner.line += rows.lines;
  return rows;
}

function joined<Values extends Float64Array | Int32Array>(head: Values, tail: readonly number[]): Values {
  if (tail.length === 0) return head;
  const all = new (head.constructor as new (length: number) => Values)(head.length + tail.length);
  all.set(head);
  all.set(tail, head.length);
  return all;
}

/** The scanner stands after the opening bracket. `parseElement` parses one expression by the rules within brackets. */
export function parseLiteral(scanner: Scanner, isCell: boolean, parseElement: () => Expression): Literal {
  const { text, line: opened } = scanner;
  const closing = isCell ? '}' : ']';
  const plain = takePlainRows(scanner);
  const numbers: number[] = [];
  const rowEnds: number[] = [];
  const rowLines: number[] = [];
  const expressions: [number, Expression][] = [];
  let decimalCommaLine = 0;
  let row = { length: 0, commas: 0, tightCommas: 0, mayTakeComma: false };

  for (;;) {
    scanner.skipBlanks();
    const { next, position } = scanner;
    if (next === ';' || next === '\n' || next === closing) {
      if (row.length > 0) rowEnds.push(plain.numbers.length + numbers.length);
      if (row.tightCommas > 0 && row.commas < row.length - 1) decimalCommaLine ||= scanner.line;
      row = { length: 0, commas: 0, tightCommas: 0, mayTakeComma: false };
      if (!scanner.skipNewline()) scanner.position++;
      if (next === closing) break;
    } else if (next === ',' && row.mayTakeComma) {
      row.commas++;
      if (isDigit(text[position - 1]) && isDigit(text[position + 1])) row.tightCommas++;
      row.mayTakeComma = false;
      scanner.position++;
    } else if (next === '' || next === '=') {
      const cause = next === '' ? 'the file is cut off: the' : 'a statement starts, but the';
      throw scanner.fault(`${cause} table that opens on line ${opened} has no closing ${closing}.`);
    } else {
      if (row.length++ === 0) rowLines.push(scanner.line);
      row.mayTakeComma = true;
      const element = parseElement();
      if (element.kind !== 'number') expressions.push([plain.numbers.length + numbers.length, element]);
      numbers.push(element.kind === 'number' ? element.value : Number.NaN);
    }
  }
  return {
    kind: 'literal',
    isCell,
    numbers: joined(plain.numbers, numbers),
    expressions,
    rowEnds: joined(plain.rowEnds, rowEnds),
    rowLines: joined(plain.rowLines, rowLines),
    decimalCommaLine,
  };
}
