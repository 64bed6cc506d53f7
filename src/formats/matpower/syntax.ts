// The part of the MATLAB language that case files use.
import type { ErrorCode } from '../../errors.js';

export interface Literal {
  readonly kind: 'literal';
  readonly isCell: boolean;
  /** Row after row. An element that is more than a plain number is NaN here, and is in `expressions`. */
  readonly numbers: Float64Array;
  readonly expressions: readonly (readonly [index: number, expression: Expression])[];
  /** Where in `numbers` each row ends, and the line on which it starts. */
  readonly rowEnds: Int32Array;
  readonly rowLines: Int32Array;
  /** The first line that has both `1,5` and numbers parted by blanks alone, or 0. */
  readonly decimalCommaLine: number;
}

export type Expression =
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'field'; readonly of: Expression; readonly name: string }
  /** Indexing, or a call. */
  | { readonly kind: 'index'; readonly of: Expression; readonly args: readonly Expression[] }
  /** `:` and `end` in an index. */
  | { readonly kind: 'all' | 'end' }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Expression }
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'range'; readonly first: Expression; readonly step?: Expression; readonly last: Expression }
  | Literal;

export interface Clause {
  /** Absent for `else`. */
  readonly condition?: Expression;
  readonly body: readonly Statement[];
}

export type Statement = { readonly line: number } & (
  | {
      readonly kind: 'assign';
      readonly path: readonly string[];
      readonly index?: readonly Expression[];
      readonly value: Expression;
    }
  /** `[A, B] = idx_bus` */
  | { readonly kind: 'unpack'; readonly names: readonly string[]; readonly source: string }
  | { readonly kind: 'if'; readonly clauses: readonly Clause[] }
  | { readonly kind: 'define_constants' | 'return' }
);

export interface Program {
  /** Of the function; empty for a script. */
  readonly name: string;
  readonly outputs: readonly string[];
  readonly statements: readonly Statement[];
  readonly lastLine: number;
}

/** A fault that ends the reading. The caller adds the file, and the statement's line if there is none. */
export class Fault extends Error {
  readonly code: ErrorCode;
  line: number | undefined;

  constructor(message: string, code: ErrorCode = 'INVALID_FILE', line?: number) {
    super(message);
    this.code = code;
    this.line = line;
  }
}
