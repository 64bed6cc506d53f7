// Characters to tokens. MATLAB's grammar depends on blanks, so the parser asks for tokens as it needs them.
import { show } from '../../errors.js';
import { Fault } from './syntax.js';

const NAME = /[A-Za-z]\w*/y;
// A dot that starts an operator or a continuation is not the number's.
const NUMBER = /(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?/y;
const STRING = /'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*"/y;
const BLANK = /[^\S\n]/;

export class Scanner {
  readonly text: string;
  position = 0;
  line = 1;

  constructor(text: string) {
    this.text = text;
  }

  /** Empty at the end of the text. */
  get next(): string {
    return this.text.charAt(this.position);
  }

  /** Skips blanks, comments and continuations, but not the end of a line. Returns whether there were any. */
  skipBlanks(): boolean {
    const start = this.position;
    for (;;) {
      const { next } = this;
      if (next === ' ' || next === '\t' || (next > '~' && BLANK.test(next))) {
        this.position++;
      } else if (next === '%' || next === '#') {
        this.#skipComment();
      } else if (next === '.' && this.text.startsWith('...', this.position)) {
        this.position = this.#endOfLine();
        this.skipNewline();
      } else {
        return this.position > start;
      }
    }
  }

  skipNewline(): boolean {
    if (this.next !== '\n') return false;
    this.position++;
    this.line++;
    return true;
  }

  /** Takes `token` if it comes next. */
  take(token: string): boolean {
    if (!this.text.startsWith(token, this.position)) return false;
    this.position += token.length;
    return true;
  }

  expect(token: string): void {
    this.skipBlanks();
    if (!this.take(token)) throw this.unexpected(show(token));
  }

  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    const found = pattern.exec(this.text)?.[0];
    if (found !== undefined) this.position += found.length;
    return found;
  }

  name(): string | undefined {
    return this.match(NAME);
  }

  number(): number | undefined {
    const digits = this.match(NUMBER);
    if (digits === undefined) return undefined;
    if (/[\w.]/.test(this.next) && !/^\.([*/^']|\.\.)/.test(this.text.slice(this.position, this.position + 3))) {
      throw this.fault(`${show(digits + this.match(/[\w.]+/y))} is not a number.`);
    }
    return Number(digits.replace(/[dD]/, 'e'));
  }

  string(): string | undefined {
    const quote = this.next;
    if (quote !== "'" && quote !== '"') return undefined;
    const quoted = this.match(STRING);
    if (quoted === undefined) throw this.fault('a quoted text is not closed.');
    return quoted.slice(1, -1).replaceAll(quote + quote, quote);
  }

  /** Returns a function that goes back to here. */
  mark(): () => void {
    const { position, line } = this;
    return () => Object.assign(this, { position, line });
  }

  fault(message: string, code?: Fault['code']): Fault {
    return new Fault(message, code, this.line);
  }

  unexpected(expected: string): Fault {
    if (this.next === '') return this.fault(`the file is cut off: ${expected} should follow.`);
    const found =
      this.next === '\n' ? 'the end of the line' : show(this.text.slice(this.position, this.#endOfLine()).slice(0, 20));
    return this.fault(`expected ${expected}, but found ${found}.`);
  }

  #endOfLine(): number {
    const end = this.text.indexOf('\n', this.position);
    return end < 0 ? this.text.length : end;
  }

  /** `%{` and `%}`, each alone on its line, enclose a block comment. They nest. */
  #skipComment(): void {
    const opened = this.line;
    let depth = 0;
    for (;;) {
      const end = this.#endOfLine();
      if (depth > 0 || this.text[this.position + 1] === '{') {
        const line = this.text.slice(this.text.lastIndexOf('\n', this.position - 1) + 1, end).trim();
        depth += Number(/^[%#]\{$/.test(line)) - Number(/^[%#]\}$/.test(line));
      }
      this.position = end;
      if (depth === 0) return;
      if (!this.skipNewline()) throw new Fault('this block comment is never closed.', 'INVALID_FILE', opened);
    }
  }
}
