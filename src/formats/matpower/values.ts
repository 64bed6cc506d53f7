// The values that a case file computes with. None is changed once made, so they are shared freely.
import { Fault } from './syntax.js';

export interface Matrix {
  readonly kind: 'matrix';
  readonly rows: number;
  readonly columns: number;
  /** Row after row. */
  readonly data: Float64Array;
  /** As an index it is a mask. */
  readonly isLogical?: boolean;
  /** The line on which each row was written, where that is known. */
  readonly lines?: ArrayLike<number>;
}

export interface CellArray {
  readonly kind: 'cell';
  readonly rows: readonly (readonly Value[])[];
}

export interface Struct {
  readonly kind: 'struct';
  readonly fields: ReadonlyMap<string, Value>;
}

export type Value = Matrix | CellArray | Struct | { readonly kind: 'string'; readonly text: string };

/** Numbers in one computed matrix, and in all that a file computes. Tables written out in the file do not count. */
const MAX_ELEMENTS = 50e6;
const MAX_TOTAL_ELEMENTS = 400e6;

/** All computed matrices are made here, so that no file can take unbounded time or memory. */
export class Budget {
  #spent = 0;

  spend(elements: number): void {
    this.#spent += elements;
    if (!(elements <= MAX_ELEMENTS)) {
      throw new Fault(`this needs ${elements} numbers; a computed matrix may have ${MAX_ELEMENTS}.`, 'LIMIT_EXCEEDED');
    }
    if (this.#spent > MAX_TOTAL_ELEMENTS) {
      throw new Fault(`the file computes more than ${MAX_TOTAL_ELEMENTS} numbers.`, 'LIMIT_EXCEEDED');
    }
  }

  matrix(rows: number, columns: number, element?: (index: number) => number): Matrix {
    this.spend(Math.max(rows * columns, rows, columns));
    const data = new Float64Array(rows * columns);
    if (element) for (let index = 0; index < data.length; index++) data[index] = element(index);
    return { kind: 'matrix', rows, columns, data };
  }
}

export function scalar(value: number): Matrix {
  return { kind: 'matrix', rows: 1, columns: 1, data: Float64Array.of(value) };
}

export const EMPTY: Matrix = { kind: 'matrix', rows: 0, columns: 0, data: new Float64Array(0) };

export function asMatrix(value: Value): Matrix {
  if (value.kind !== 'matrix') throw new Fault(`computing with a ${value.kind} is not supported.`, 'UNSUPPORTED');
  return value;
}

export function asScalar(value: Value): number {
  const matrix = asMatrix(value);
  if (matrix.data.length !== 1) throw new Fault(`expected one number, but found ${sizeOf(matrix)}.`);
  return matrix.data[0];
}

export function sizeOf({ rows, columns }: Pick<Matrix, 'rows' | 'columns'>): string {
  return `${rows} x ${columns}`;
}

/** Where in `data` MATLAB's k-th element stands. It counts down the columns. */
export function linearOffset({ rows, columns }: Matrix, k: number): number {
  return (k % rows) * columns + Math.floor(k / rows);
}
