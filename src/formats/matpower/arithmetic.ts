// Operators, and the few functions that a case file may call.
import { Fault } from './syntax.js';
import { asMatrix, asScalar, type Budget, linearOffset, type Matrix, scalar, sizeOf, type Value } from './values.js';

type Pairwise = (a: number, b: number) => number | boolean;

const both: Pairwise = (a, b) => a !== 0 && b !== 0;
const either: Pairwise = (a, b) => a !== 0 || b !== 0;
const differ: Pairwise = (a, b) => a !== b;

const PAIRWISE = new Map<string, Pairwise>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['.*', (a, b) => a * b],
  ['./', (a, b) => a / b],
  ['.^', (a, b) => a ** b],
  ['==', (a, b) => a === b],
  ['~=', differ],
  ['!=', differ],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
  ['&', both],
  ['&&', both],
  ['|', either],
  ['||', either],
]);

/** A dimension of 1 is repeated to match the other's. */
function pairwise(budget: Budget, apply: Pairwise, a: Matrix, b: Matrix): Matrix {
  const extent = (first: number, second: number): number => {
    if (first !== second && first !== 1 && second !== 1)
      throw new Fault(`sizes ${sizeOf(a)} and ${sizeOf(b)} do not match.`);
    return first === 1 ? second : first;
  };
  const columns = extent(a.columns, b.columns);
  const at = (matrix: Matrix, index: number): number =>
    matrix.data[(Math.floor(index / columns) % matrix.rows) * matrix.columns + ((index % columns) % matrix.columns)];
  const result = budget.matrix(extent(a.rows, b.rows), columns, (index) => Number(apply(at(a, index), at(b, index))));
  return { ...result, isLogical: typeof apply(0, 0) === 'boolean' };
}

function product(budget: Budget, a: Matrix, b: Matrix): Matrix {
  if (a.columns !== b.rows) throw new Fault(`sizes ${sizeOf(a)} and ${sizeOf(b)} cannot be multiplied.`);
  budget.spend(a.rows * a.columns * b.columns);
  return budget.matrix(a.rows, b.columns, (index) => {
    const [row, column] = [Math.floor(index / b.columns), index % b.columns];
    let sum = 0;
    for (let k = 0; k < a.columns; k++) sum += a.data[row * a.columns + k] * b.data[k * b.columns + column];
    return sum;
  });
}

export function binary(budget: Budget, operator: string, a: Matrix, b: Matrix): Matrix {
  const [aIsScalar, bIsScalar] = [a.data.length === 1, b.data.length === 1];
  if (operator === '*' && !aIsScalar && !bIsScalar) return product(budget, a, b);
  if ((operator === '/' && !bIsScalar) || (operator === '^' && !(aIsScalar && bIsScalar))) {
    throw new Fault(`"${operator}" on matrices is not supported; ".${operator}" works on each element.`, 'UNSUPPORTED');
  }
  return pairwise(budget, (PAIRWISE.get(operator) ?? PAIRWISE.get(`.${operator}`)) as Pairwise, a, b);
}

function each(budget: Budget, apply: (value: number) => number | boolean, a: Matrix): Matrix {
  return {
    ...budget.matrix(a.rows, a.columns, (index) => Number(apply(a.data[index]))),
    isLogical: typeof apply(0) === 'boolean',
  };
}

export function unary(budget: Budget, operator: string, a: Matrix): Matrix {
  if (operator !== "'") return each(budget, operator === '-' ? (value) => 0 - value : (value) => value === 0, a);
  return { ...budget.matrix(a.columns, a.rows, (k) => a.data[linearOffset(a, k)]), isLogical: a.isLogical };
}

export function range(budget: Budget, first: number, step: number, last: number): Matrix {
  const count = step === 0 ? 0 : Math.max(Math.floor((last - first) / step + 1e-10) + 1, 0);
  return budget.matrix(1, count, (k) => first + k * step);
}

/** The 1-based places of the elements that are not zero. */
export function find(budget: Budget, a: Matrix): Matrix {
  const places = budget
    .matrix(1, a.data.length, (k) => (a.data[linearOffset(a, k)] === 0 ? 0 : k + 1))
    .data.filter(Boolean);
  return {
    kind: 'matrix',
    rows: a.rows === 1 ? 1 : places.length,
    columns: a.rows === 1 ? places.length : 1,
    data: places,
  };
}

/** Folds a row vector, or each column. */
function fold(budget: Budget, a: Matrix, initial: number, combine: Pairwise): Matrix {
  const [rows, columns] = a.rows <= 1 ? [a.data.length, 1] : [a.rows, a.columns];
  budget.spend(a.data.length);
  return budget.matrix(1, columns, (column) => {
    let total = initial;
    for (let row = 0; row < rows; row++) total = Number(combine(total, a.data[row * columns + column]));
    return total;
  });
}

type Builtin = (budget: Budget, ...args: Value[]) => Matrix;

const elementwise = (apply: (value: number) => number | boolean): [number, number, Builtin] => [
  1,
  1,
  (budget, a) => each(budget, apply, asMatrix(a)),
];

const filled = (value: number): [number, number, Builtin] => [
  0,
  2,
  (budget, ...args) => {
    const [rows = 1, columns = rows] = args.flatMap((arg) => [...asMatrix(arg).data.subarray(0, 2)]);
    if (!Number.isInteger(rows) || !Number.isInteger(columns)) throw new Fault('a size must be a whole number.');
    return budget.matrix(Math.max(rows, 0), Math.max(columns, 0), () => value);
  },
];

const extreme = (initial: number, pick: Pairwise): [number, number, Builtin] => [
  1,
  2,
  (budget, a, b) => (b ? pairwise(budget, pick, asMatrix(a), asMatrix(b)) : fold(budget, asMatrix(a), initial, pick)),
];

const size: Builtin = (budget, value, dimension) => {
  const extents = [asMatrix(value).rows, asMatrix(value).columns];
  return dimension ? scalar(extents[asScalar(dimension) - 1] ?? 1) : budget.matrix(1, 2, (k) => extents[k]);
};

const MATH = [
  'sqrt',
  'abs',
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'exp',
  'log',
  'log10',
  'floor',
  'ceil',
  'sign',
] as const;

/** The least and most arguments of each function, and its code. */
export const BUILTINS: ReadonlyMap<string, readonly [number, number, Builtin]> = new Map([
  ...MATH.map((name) => [name, elementwise(Math[name])] as const),
  ['round', elementwise((value) => Math.sign(value) * Math.round(Math.abs(value)))],
  ['isinf', elementwise((value) => Math.abs(value) === Infinity)],
  ['isnan', elementwise(Number.isNaN)],
  ['pi', filled(Math.PI)],
  ['Inf', filled(Infinity)],
  ['inf', filled(Infinity)],
  ['NaN', filled(Number.NaN)],
  ['nan', filled(Number.NaN)],
  ['zeros', filled(0)],
  ['ones', filled(1)],
  ['true', [0, 0, () => ({ ...scalar(1), isLogical: true })]],
  ['false', [0, 0, () => ({ ...scalar(0), isLogical: true })]],
  ['min', extreme(Infinity, Math.min)],
  ['max', extreme(-Infinity, Math.max)],
  ['sum', [1, 1, (budget, a) => fold(budget, asMatrix(a), 0, (total, value) => total + value)]],
  ['find', [1, 1, (budget, a) => find(budget, asMatrix(a))]],
  ['size', [1, 2, size]],
  ['numel', [1, 1, (_, a) => scalar(asMatrix(a).data.length)]],
  [
    'length',
    [1, 1, (_, a) => scalar(Math.min(asMatrix(a).data.length, Math.max(asMatrix(a).rows, asMatrix(a).columns)))],
  ],
  ['isempty', [1, 1, (_, a) => ({ ...scalar(Number(asMatrix(a).data.length === 0)), isLogical: true })]],
]);
