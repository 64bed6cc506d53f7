// Reading, writing and joining parts of matrices. Rows keep their lines, so that later errors can name them.
import { find } from './arithmetic.js';
import { Fault } from './syntax.js';
import { type Budget, EMPTY, linearOffset, type Matrix, sizeOf } from './values.js';

/** Undefined stands for `:`. */
export type Subscript = Matrix | undefined;

/** Counted from 0. */
function places(budget: Budget, subscript: Subscript, extent: number, mayGrow = false): Float64Array {
  if (!subscript) return budget.matrix(1, extent, (k) => k).data;
  const given = subscript.isLogical ? find(budget, subscript) : subscript;
  return budget.matrix(1, given.data.length, (k) => {
    const place = given.data[linearOffset(given, k)];
    if (Number.isInteger(place) && place >= 1 && (mayGrow || place <= extent)) return place - 1;
    throw new Fault(`the index ${place} is not a whole number from 1 to ${extent}.`);
  }).data;
}

function pick(budget: Budget, matrix: Matrix, rows: Float64Array, columns: Float64Array): Matrix {
  const { lines, isLogical } = matrix;
  const element = (k: number): number =>
    matrix.data[rows[Math.floor(k / columns.length)] * matrix.columns + columns[k % columns.length]];
  return {
    ...budget.matrix(rows.length, columns.length, element),
    isLogical,
    lines: lines && Array.from(rows, (row) => lines[row]),
  };
}

export function read(budget: Budget, matrix: Matrix, subscripts: readonly Subscript[]): Matrix {
  const [first, second] = subscripts;
  if (subscripts.length === 2)
    return pick(budget, matrix, places(budget, first, matrix.rows), places(budget, second, matrix.columns));
  const chosen = places(budget, first, matrix.data.length);
  // A vector keeps its own direction; otherwise the result takes the subscript's.
  const isVector = (matrix.rows === 1) !== (matrix.columns === 1);
  if (first && !first.isLogical && first.rows > 1 && first.columns > 1) {
    return budget.matrix(first.rows, first.columns, (k) => matrix.data[linearOffset(matrix, first.data[k] - 1)]);
  }
  const isRow = first !== undefined && (isVector ? matrix : first).rows === 1;
  return budget.matrix(
    isRow ? 1 : chosen.length,
    isRow ? chosen.length : 1,
    (k) => matrix.data[linearOffset(matrix, chosen[k])],
  );
}

/** `matrix(rows, :) = []` and `matrix(:, columns) = []`. */
export function remove(budget: Budget, matrix: Matrix, subscripts: readonly Subscript[]): Matrix {
  const [rows, columns] = subscripts;
  if (subscripts.length !== 2 || (rows && columns))
    throw new Fault('only whole rows or columns can be deleted.', 'UNSUPPORTED');
  const kept = (subscript: Subscript, extent: number, isCut: boolean): Float64Array => {
    const all = places(budget, undefined, extent);
    if (isCut) for (const place of places(budget, subscript, extent)) all[place] = -1;
    return all.filter((place) => place >= 0);
  };
  return pick(budget, matrix, kept(rows, matrix.rows, !columns), kept(columns, matrix.columns, columns !== undefined));
}

function resized(budget: Budget, matrix: Matrix, rows: number, columns: number): Matrix {
  const result = budget.matrix(rows, columns);
  if (columns === matrix.columns) result.data.set(matrix.data);
  else
    for (let row = 0; row < matrix.rows; row++)
      result.data.set(matrix.data.subarray(row * matrix.columns, (row + 1) * matrix.columns), row * columns);
  return { ...result, lines: matrix.lines };
}

const reach = (chosen: Float64Array, extent: number): number =>
  chosen.reduce((most, place) => Math.max(most, place + 1), extent);

/** A copy with `value` written into it, grown where need be. New rows are credited to `line`. */
export function write(
  budget: Budget,
  matrix: Matrix,
  subscripts: readonly Subscript[],
  value: Matrix,
  line: number,
): Matrix {
  const given = (k: number): number => value.data[value.data.length === 1 ? 0 : k];
  if (subscripts.length === 1) {
    const chosen = places(budget, subscripts[0], matrix.data.length, matrix.rows <= 1 || matrix.columns === 1);
    if (value.data.length !== 1 && value.data.length !== chosen.length)
      throw new Fault(`${sizeOf(value)} values do not fit ${chosen.length} places.`);
    const length = reach(chosen, matrix.data.length);
    const result =
      matrix.rows <= 1
        ? resized(budget, matrix, 1, length)
        : resized(budget, matrix, length / matrix.columns, matrix.columns);
    for (const [k, place] of chosen.entries()) result.data[linearOffset(result, place)] = given(linearOffset(value, k));
    return result;
  }
  const isNew = matrix.rows === 0 && matrix.columns === 0;
  const rows = places(budget, subscripts[0], isNew ? value.rows : matrix.rows, true);
  const columns = places(budget, subscripts[1], isNew ? value.columns : matrix.columns, true);
  const part = { rows: rows.length, columns: columns.length };
  const isVector = Math.min(part.rows, part.columns) === 1 && Math.min(value.rows, value.columns) === 1;
  const fits = isVector ? value.data.length === part.rows * part.columns : sizeOf(value) === sizeOf(part);
  if (value.data.length !== 1 && !fits) throw new Fault(`${sizeOf(value)} values do not fit ${sizeOf(part)} places.`);
  budget.spend(part.rows * part.columns);
  const result = resized(budget, matrix, reach(rows, matrix.rows), reach(columns, matrix.columns));
  for (const [i, row] of rows.entries()) {
    for (const [j, column] of columns.entries())
      result.data[row * result.columns + column] = given(i * columns.length + j);
  }
  if (result.rows === matrix.rows) return result;
  return { ...result, lines: Array.from({ length: result.rows }, (_, row) => matrix.lines?.[row] ?? line) };
}

/** `[a b; c d]` of matrices. `lines` has one line for each row of parts. */
export function concatenate(budget: Budget, parts: readonly (readonly Matrix[])[], lines: ArrayLike<number>): Matrix {
  const bands = parts
    .map((band, k) => ({ line: lines[k], blocks: band.filter((block) => block.data.length > 0) }))
    .filter(({ blocks }) => blocks.length > 0);
  if (bands.length === 0) return EMPTY;
  const widthOf = (blocks: readonly Matrix[]): number => blocks.reduce((sum, block) => sum + block.columns, 0);
  const result = budget.matrix(
    bands.reduce((sum, { blocks }) => sum + blocks[0].rows, 0),
    widthOf(bands[0].blocks),
  );
  const rowLines: number[] = [];
  let offset = 0;
  for (const { line, blocks } of bands) {
    if (widthOf(blocks) !== result.columns || blocks.some(({ rows }) => rows !== blocks[0].rows)) {
      throw new Fault(
        `parts of size ${blocks.slice(0, 5).map(sizeOf).join(', ')} do not make rows of ${result.columns} values.`,
        'INVALID_FILE',
        line,
      );
    }
    for (let row = 0; row < blocks[0].rows; row++) {
      rowLines.push(blocks[0].lines?.[row] ?? line);
      for (const { data, columns } of blocks) {
        result.data.set(data.subarray(row * columns, (row + 1) * columns), offset);
        offset += columns;
      }
    }
  }
  return {
    ...result,
    lines: rowLines,
    isLogical: bands.every(({ blocks }) => blocks.every((block) => block.isLogical)),
  };
}
