// A column that a reader fills piece by piece, without knowing its length.
import { allocate, type Cell, type Cells } from './cells.js';
import type { Numeric } from './column-store.js';
import { assertFits } from './memory.js';
import type { ColumnSpec } from './schema.js';

export class GrowingColumn {
  length = 0;
  readonly spec: ColumnSpec;
  /** What stands where nothing is given. NaN for ids and buses, which validation refuses. */
  readonly fallback: Cell;
  #cells: Cells;

  constructor(spec: ColumnSpec, expectedRows = 0) {
    this.spec = spec;
    this.fallback = 'fallback' in spec ? spec.fallback : Number.NaN;
    this.#cells = allocate(spec, expectedRows);
  }

  push(cell: Cell): void {
    this.#reserve(this.length + 1);
    this.#cells[this.length++] = cell;
  }

  /** For a column of numbers, flags or choices. */
  append(values: ArrayLike<number>): void {
    this.#reserve(this.length + values.length);
    (this.#cells as Numeric).set(values, this.length);
    this.length += values.length;
  }

  padTo(length: number): void {
    while (this.length < length) this.push(this.fallback);
  }

  finish(): Cells {
    return Array.isArray(this.#cells) ? this.#cells : this.#cells.subarray(0, this.length);
  }

  #reserve(length: number): void {
    const cells = this.#cells;
    if (length <= cells.length || Array.isArray(cells)) return;
    const capacity = Math.max(length, 2 * cells.length, 64);
    assertFits(capacity * cells.BYTES_PER_ELEMENT, `a column of over ${this.length} rows`);
    this.#cells = allocate(this.spec, capacity);
    (this.#cells as Numeric).set(cells);
  }
}
