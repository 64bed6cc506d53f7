// Works out what a MATPOWER file defines. The subset has no loops, no files and no calls but the builtins, and all
// that it computes is counted, so reading always ends and does nothing else.
import { MAX_PROBLEMS, type Problem, problemsError, show } from '../../errors.js';
import type { TextFile } from '../text.js';
import { BUILTINS, binary, range, unary } from './arithmetic.js';
import { DC_LINE_COLUMNS, INDEX_FUNCTIONS } from './constants.js';
import { concatenate, read, remove, type Subscript, write } from './indexing.js';
import { parse } from './parser.js';
import { type Expression, Fault, type Literal, type Program, type Statement } from './syntax.js';
import { asMatrix, asScalar, Budget, EMPTY, type Matrix, scalar, type Value } from './values.js';

export interface Evaluation extends Omit<Program, 'statements'> {
  readonly variables: ReadonlyMap<string, Value>;
  /** The line on which each variable or field, such as `mpc.bus`, was first set. */
  readonly lines: ReadonlyMap<string, number>;
  /** Rows of the wrong length. They were padded or cut, so that the other problems can be found too. */
  readonly problems: readonly Problem[];
}

const REMEDY = 'To use such a file, load it in MATPOWER and write it out with savecase.';

function commonestLength(lengths: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const length of lengths) counts.set(length, (counts.get(length) ?? 0) + 1);
  return [...counts].reduce((best, next) =>
    next[1] > best[1] || (next[1] === best[1] && next[0] > best[0]) ? next : best,
  )[0];
}

class Evaluator {
  readonly variables = new Map<string, Value>();
  readonly lines = new Map<string, number>();
  readonly problems: Problem[] = [];
  readonly #budget = new Budget();
  /** What `end` stands for, innermost last. */
  readonly #extents: number[] = [];

  /** Returns false after a `return`. */
  run(statements: readonly Statement[]): boolean {
    for (const statement of statements) {
      try {
        if (!this.#execute(statement)) return false;
      } catch (error) {
        if (error instanceof Fault) error.line ??= statement.line;
        throw error;
      }
    }
    return true;
  }

  #execute(statement: Statement): boolean {
    switch (statement.kind) {
      case 'return':
        return false;
      case 'if': {
        const chosen = statement.clauses.find(({ condition }) => !condition || this.#isTrue(condition));
        return this.run(chosen?.body ?? []);
      }
      case 'define_constants':
        for (const outputs of INDEX_FUNCTIONS.values()) this.#define([...outputs.keys()], outputs);
        return true;
      case 'unpack': {
        const outputs = INDEX_FUNCTIONS.get(statement.source);
        if (!outputs) throw this.#unknown(statement.source);
        if (statement.names.length > outputs.size)
          throw new Fault(`${statement.source} has only ${outputs.size} outputs.`);
        this.#define(statement.names, outputs);
        return true;
      }
      case 'assign':
        this.#assign(statement);
        return true;
    }
  }

  #define(names: readonly string[], outputs: ReadonlyMap<string, number>): void {
    const values = [...outputs.values()];
    for (const [k, name] of names.entries()) this.variables.set(name, scalar(values[k]));
  }

  #isTrue(condition: Expression): boolean {
    const { data } = this.#matrix(condition);
    this.#budget.spend(data.length);
    return data.length > 0 && !data.includes(0);
  }

  #assign({ path, index, value, line }: Extract<Statement, { kind: 'assign' }>): void {
    const updated = (old: Value | undefined, depth: number): Value => {
      if (depth < path.length) {
        if (old && old.kind !== 'struct') throw new Fault(`${path.slice(0, depth).join('.')} has no fields.`);
        const fields = new Map(old?.fields);
        this.#budget.spend(20 * fields.size);
        return { kind: 'struct', fields: fields.set(path[depth], updated(fields.get(path[depth]), depth + 1)) };
      }
      if (!index) return this.#value(value);
      const target = asMatrix(old ?? EMPTY);
      const subscripts = this.#subscripts(target, index);
      const isDeletion = value.kind === 'literal' && value.numbers.length === 0;
      return isDeletion
        ? remove(this.#budget, target, subscripts)
        : write(this.#budget, target, subscripts, this.#matrix(value), line);
    };
    this.variables.set(path[0], updated(this.variables.get(path[0]), 1));
    if (!this.lines.has(path.join('.'))) this.lines.set(path.join('.'), line);
  }

  #subscripts(matrix: Matrix, args: readonly Expression[]): Subscript[] {
    if (args.length < 1 || args.length > 2) throw new Fault('a matrix takes one or two subscripts.');
    return args.map((arg, k) => {
      this.#extents.push(args.length === 1 ? matrix.data.length : [matrix.rows, matrix.columns][k]);
      const subscript = arg.kind === 'all' ? undefined : this.#matrix(arg);
      this.#extents.pop();
      return subscript;
    });
  }

  #matrix(expression: Expression): Matrix {
    return asMatrix(this.#value(expression));
  }

  #value(expression: Expression): Value {
    const budget = this.#budget;
    switch (expression.kind) {
      case 'number':
        return scalar(expression.value);
      case 'string':
        return { kind: 'string', text: expression.value };
      case 'literal':
        return this.#literal(expression);
      case 'name':
        return this.variables.get(expression.name) ?? this.#call(expression.name, []);
      case 'field': {
        const owner = this.#value(expression.of);
        const field = owner.kind === 'struct' ? owner.fields.get(expression.name) : undefined;
        if (!field) throw new Fault(`the field ${show(expression.name)} has not been set.`);
        return field;
      }
      case 'index': {
        const { of, args } = expression;
        if (of.kind === 'name' && !this.variables.has(of.name)) return this.#call(of.name, args);
        const matrix = this.#matrix(of);
        return read(budget, matrix, this.#subscripts(matrix, args));
      }
      case 'unary':
        return unary(budget, expression.operator, this.#matrix(expression.operand));
      case 'binary': {
        const { operator, left, right } = expression;
        if (operator !== '&&' && operator !== '||')
          return binary(budget, operator, this.#matrix(left), this.#matrix(right));
        const isTrue =
          operator === '&&' ? this.#isTrue(left) && this.#isTrue(right) : this.#isTrue(left) || this.#isTrue(right);
        return { ...scalar(Number(isTrue)), isLogical: true };
      }
      case 'range': {
        const [first, step, last] = [expression.first, expression.step, expression.last].map((part) =>
          part ? asScalar(this.#value(part)) : 1,
        );
        return range(budget, first, step, last);
      }
      default:
        if (expression.kind === 'all' || this.#extents.length === 0)
          throw new Fault('":" and "end" belong in a subscript.');
        return scalar(this.#extents[this.#extents.length - 1]);
    }
  }

  #unknown(name: string): Fault {
    return new Fault(`${show(name)} is neither a variable nor a supported function.`, 'UNSUPPORTED');
  }

  #call(name: string, args: readonly Expression[]): Value {
    if (name === 'struct' && args.length === 0) return { kind: 'struct', fields: new Map() };
    if (name === 'idx_dcline') {
      return {
        kind: 'struct',
        fields: new Map([...DC_LINE_COLUMNS].map(([field, column]) => [field, scalar(column)])),
      };
    }
    const builtin = BUILTINS.get(name);
    if (!builtin) throw this.#unknown(name);
    const [least, most, apply] = builtin;
    if (args.length < least || args.length > most)
      throw new Fault(`${name} with ${args.length} arguments is not supported.`, 'UNSUPPORTED');
    return apply(this.#budget, ...args.map((arg) => this.#value(arg)));
  }

  #literal(literal: Literal): Value {
    const { numbers, rowEnds, rowLines } = literal;
    const computed = new Map<number, Value>();
    let current = 0;
    for (const [index, expression] of literal.expressions) {
      while (rowEnds[current] <= index) current++;
      try {
        computed.set(index, this.#value(expression));
      } catch (error) {
        if (error instanceof Fault) error.line ??= rowLines[current];
        throw error;
      }
    }
    const isPlain = (value: Value): boolean => value.kind === 'matrix' && value.data.length === 1 && !value.isLogical;
    if (!literal.isCell && [...computed.values()].every(isPlain)) {
      for (const [index, value] of computed) numbers[index] = asScalar(value);
      return this.#table(literal);
    }
    const rows = Array.from(rowEnds, (end, row) => {
      const start = rowEnds[row - 1] ?? 0;
      return Array.from({ length: end - start }, (_, k) => computed.get(start + k) ?? scalar(numbers[start + k]));
    });
    if (literal.isCell) {
      const uneven = rows.findIndex((row) => row.length !== rows[0].length);
      if (uneven >= 0)
        throw new Fault(
          `this row has ${rows[uneven].length} values, and the first ${rows[0].length}.`,
          'INVALID_FILE',
          rowLines[uneven],
        );
      return { kind: 'cell', rows };
    }
    return concatenate(
      this.#budget,
      rows.map((row) => row.map(asMatrix)),
      rowLines,
    );
  }

  #table({ numbers, rowEnds, rowLines: lines, decimalCommaLine }: Literal): Matrix {
    if (rowEnds.length === 0) return EMPTY;
    if (decimalCommaLine > 0 && numbers.length >= 10) {
      const advice = 'Write decimals with a point, and part all values alike.';
      throw new Fault(
        `some values here are parted by commas and some by blanks, so the commas may be decimal commas. ${advice}`,
        'INVALID_FILE',
        decimalCommaLine,
      );
    }
    const rows = rowEnds.length;
    if (rowEnds.every((end, row) => end === (row + 1) * rowEnds[0]))
      return { kind: 'matrix', rows, columns: rowEnds[0], data: numbers, lines };

    const lengths = Array.from(rowEnds, (end, row) => end - (rowEnds[row - 1] ?? 0));
    const columns = commonestLength(lengths);
    const matrix = this.#budget.matrix(rows, columns);
    for (const [row, length] of lengths.entries()) {
      matrix.data.set(numbers.subarray(rowEnds[row] - length, rowEnds[row]).subarray(0, columns), row * columns);
      if (length === columns || this.problems.length >= MAX_PROBLEMS) continue;
      const message = `this row is too ${length < columns ? 'short' : 'long'}: it has ${length} values where the others have ${columns}.`;
      this.problems.push({ line: lines[row], message });
    }
    return { ...matrix, lines };
  }
}

/** @throws {BusbarError} at the first statement that is wrong or outside the subset. */
export function evaluate({ file, text }: TextFile): Evaluation {
  const evaluator = new Evaluator();
  const located = (problems: readonly Problem[]): Problem[] => problems.map((problem) => ({ ...problem, file }));
  try {
    const { statements, ...program } = parse(text);
    evaluator.run(statements);
    return {
      ...program,
      variables: evaluator.variables,
      lines: evaluator.lines,
      problems: located(evaluator.problems),
    };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    const problems = located([...evaluator.problems, { line: error.line, message: error.message }]);
    throw problemsError(error.code, problems, error.code === 'UNSUPPORTED' ? REMEDY : undefined);
  }
}
