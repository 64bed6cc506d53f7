// Text to a syntax tree, by recursive descent. What the tree cannot express is refused here, by its line.
import { show } from '../../errors.js';
import { parseLiteral } from './literal.js';
import { Scanner } from './scanner.js';
import type { Clause, Expression, Program, Statement } from './syntax.js';

/** Brackets, operators and `if`s inside each other, and operators in a chain. It bounds the recursion. */
const MAX_DEPTH = 200;

const OPERATOR = /\|\||&&|[=~!<>]=|\.[*/^]|[-+*/^<>|&:]/y;
const RANGE = 6;
const UNARY = 9;
const PRECEDENCE: Readonly<Record<string, number>> = {
  ...{ '||': 1, '&&': 2, '|': 3, '&': 4, '==': 5, '~=': 5, '!=': 5, '<': 5, '<=': 5, '>': 5, '>=': 5 },
  ...{ ':': RANGE, '+': 7, '-': 7, '*': 8, '/': 8, '.*': 8, './': 8, '^': 10, '.^': 10 },
};
const BLOCK_ENDS = ['end', 'endif', 'endfunction', 'else', 'elseif', 'function'];

class Parser {
  readonly #scanner: Scanner;
  #depth = 0;

  constructor(text: string) {
    this.#scanner = new Scanner(text);
  }

  program(): Program {
    const scanner = this.#scanner;
    this.#skipSeparators();
    const header = scanner.match(/function\b/y) ? this.#header() : { name: '', outputs: [] };
    const [statements, ending] = this.#block();
    // Later functions cannot be called, so they cannot matter.
    if (ending !== 'function') {
      if (ending !== '' && (header.name === '' || !ending.startsWith('end')))
        throw scanner.fault(`${show(ending)} has no "if".`);
      this.#skipSeparators();
      if (scanner.next !== '' && !scanner.match(/function\b/y)) throw scanner.unexpected('the end of the file');
    }
    return {
      ...header,
      statements,
      lastLine: scanner.line - Number(scanner.text.endsWith('\n') && scanner.next === ''),
    };
  }

  #header(): Pick<Program, 'name' | 'outputs'> {
    const scanner = this.#scanner;
    scanner.skipBlanks();
    const outputs = scanner.take('[') ? this.#names() : [this.#name()];
    scanner.expect('=');
    scanner.skipBlanks();
    // The file's name is what MATLAB goes by, so this one may be anything.
    const name = scanner.match(/[^\s(%;]+/y) ?? this.#name();
    scanner.match(/[ \t]*\([^)\n]*\)/y);
    return { name, outputs };
  }

  #skipSeparators(): void {
    const scanner = this.#scanner;
    while (scanner.skipBlanks() || scanner.skipNewline() || scanner.take(';') || scanner.take(','));
  }

  #name(): string {
    this.#scanner.skipBlanks();
    const name = this.#scanner.name();
    if (name === undefined) throw this.#scanner.unexpected('a name');
    return name;
  }

  /** After `[`, up to and with `]`. */
  #names(): string[] {
    const scanner = this.#scanner;
    const names: string[] = [];
    for (;;) {
      while (scanner.skipBlanks() || scanner.take(','));
      if (scanner.take(']')) return names;
      names.push(scanner.take('~') ? '~' : this.#name());
    }
  }

  #deepen(): void {
    if (++this.#depth > MAX_DEPTH)
      throw this.#scanner.fault(`this nests more than ${MAX_DEPTH} deep.`, 'LIMIT_EXCEEDED');
  }

  /** Statements up to a keyword that ends a block, which is returned too; it is empty at the end of the file. */
  #block(): [Statement[], string] {
    const scanner = this.#scanner;
    const statements: Statement[] = [];
    for (;;) {
      this.#skipSeparators();
      if (scanner.next === '') return [statements, ''];
      const { line } = scanner;
      const word = scanner.take('[') ? '[' : scanner.name();
      if (word === undefined) throw scanner.unexpected('an assignment');
      if (BLOCK_ENDS.includes(word)) return [statements, word];
      statements.push(this.#statement(word, line));
      scanner.skipBlanks();
      if (!';,\n'.includes(scanner.next)) throw scanner.unexpected('the end of the statement');
    }
  }

  #statement(word: string, line: number): Statement {
    const scanner = this.#scanner;
    if (word === 'if') return { kind: 'if', line, clauses: this.#clauses(line) };
    if (word === 'return' || word === 'define_constants') {
      scanner.take('()');
      return { kind: word, line };
    }
    if (word === '[') {
      const names = this.#names();
      scanner.expect('=');
      const source = this.#name();
      scanner.take('()');
      return { kind: 'unpack', line, names, source };
    }
    const path = [word];
    while (path.length < MAX_DEPTH && scanner.match(/\.(?!\.)/y)) path.push(this.#name());
    scanner.skipBlanks();
    const index = scanner.take('(') ? this.#arguments() : undefined;
    scanner.skipBlanks();
    if (scanner.next === '') throw scanner.unexpected('"="');
    if (!scanner.match(/=(?!=)/y)) {
      throw scanner.fault(
        `the statement ${show(path.join('.'))} is not supported: a case file is read, never executed.`,
        'UNSUPPORTED',
      );
    }
    return { kind: 'assign', line, path, index, value: this.#expression(false) };
  }

  #clauses(line: number): Clause[] {
    this.#deepen();
    const clauses: Clause[] = [];
    for (let keyword = 'if'; keyword !== 'end' && keyword !== 'endif'; ) {
      if (!['if', 'elseif', 'else'].includes(keyword))
        throw this.#scanner.fault(`the "if" on line ${line} has no "end".`);
      const condition = keyword === 'else' ? undefined : this.#expression(false);
      const [body, ending] = this.#block();
      clauses.push({ condition, body });
      keyword = ending;
    }
    this.#depth--;
    return clauses;
  }

  /** After `(`, up to and with `)`. */
  #arguments(): Expression[] {
    const scanner = this.#scanner;
    const args: Expression[] = [];
    scanner.skipBlanks();
    if (scanner.take(')')) return args;
    do {
      scanner.skipBlanks();
      args.push(scanner.take(':') ? { kind: 'all' } : this.#expression(false));
      scanner.skipBlanks();
    } while (scanner.take(','));
    scanner.expect(')');
    return args;
  }

  /** Takes an operator that binds at least this tightly. In brackets, `a -b` is two elements. */
  #operator(inBrackets: boolean, lowest: number): string | undefined {
    const scanner = this.#scanner;
    const goBack = scanner.mark();
    const isSpaced = scanner.skipBlanks();
    const operator = scanner.match(OPERATOR);
    const isSign = inBrackets && isSpaced && (operator === '-' || operator === '+') && !/\s/.test(scanner.next);
    if (operator !== undefined && PRECEDENCE[operator] >= lowest && !isSign) return operator;
    goBack();
    return undefined;
  }

  #expression(inBrackets: boolean, lowest = 1): Expression {
    const depth = this.#depth;
    this.#deepen();
    let left = this.#operand(inBrackets, lowest);
    for (let operator = this.#operator(inBrackets, lowest); operator; operator = this.#operator(inBrackets, lowest)) {
      this.#deepen();
      const right = this.#expression(inBrackets, PRECEDENCE[operator] + 1);
      if (operator !== ':') left = { kind: 'binary', operator, left, right };
      else if (!this.#operator(inBrackets, RANGE)) left = { kind: 'range', first: left, last: right };
      else left = { kind: 'range', first: left, step: right, last: this.#expression(inBrackets, RANGE + 1) };
    }
    this.#depth = depth;
    return left;
  }

  #operand(inBrackets: boolean, lowest: number): Expression {
    const scanner = this.#scanner;
    scanner.skipBlanks();
    const sign = scanner.match(/[-+~!]/y);
    if (sign) {
      const operand = this.#expression(inBrackets, Math.max(UNARY, lowest));
      if (sign === '-' && operand.kind === 'number') return { kind: 'number', value: 0 - operand.value };
      return sign === '+' ? operand : { kind: 'unary', operator: sign === '-' ? '-' : '~', operand };
    }
    let value = this.#primary();
    for (; ; this.#deepen()) {
      if (scanner.match(inBrackets ? /\(/y : /[ \t]*\(/y))
        value = { kind: 'index', of: value, args: this.#arguments() };
      else if (scanner.match(/\.(?=[A-Za-z])/y)) value = { kind: 'field', of: value, name: this.#name() };
      else if (scanner.match(/\.?'/y)) value = { kind: 'unary', operator: "'", operand: value };
      else return value;
    }
  }

  #primary(): Expression {
    const scanner = this.#scanner;
    const number = scanner.number();
    if (number !== undefined) return { kind: 'number', value: number };
    const string = scanner.string();
    if (string !== undefined) return { kind: 'string', value: string };
    const name = scanner.name();
    if (name !== undefined) return name === 'end' ? { kind: 'end' } : { kind: 'name', name };
    const bracket = scanner.match(/[[{(]/y);
    if (bracket === undefined) throw scanner.unexpected('a number');
    if (bracket !== '(') return parseLiteral(scanner, bracket === '{', () => this.#expression(true));
    const inner = this.#expression(false);
    scanner.expect(')');
    return inner;
  }
}

export function parse(text: string): Program {
  return new Parser(text).program();
}
