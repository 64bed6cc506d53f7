// The user's linear constraints, and those that a MATPOWER case brings along.
import { BusbarError, invalidArgument, isRecord, show } from '../../errors.js';
import type { ColumnStore } from '../../network/column-store.js';
import type { Network } from '../../network/network.js';
import { number, other, required, resolveOptions, text } from '../../options.js';
import { QUANTITIES } from './limits.js';
import type { PackedConstraints } from './native.js';
import type { LinearConstraint } from './options.js';

const TABLES = { bus: 'buses', generator: 'generators', dcLine: 'dcLines' } as const;
const CONSTRAINED = QUANTITIES.slice(0, 5).map(([element, quantity]) => `${element}.ID.${quantity}`);

const FIELDS = {
  name: text(),
  terms: required(other<Record<string, unknown>>('an object of coefficients', isRecord)),
  min: other<number>('a number', (value) => typeof value === 'number' && value < Infinity),
  max: other<number>('a number', (value) => typeof value === 'number' && value > -Infinity),
};

function resolveTerm(network: Network, name: string): { quantity: number; rows: number[] } {
  const [, element, id, field] = /^(\w+)\.(\*|-?\d+)\.(\w+)$/.exec(name) ?? [];
  const quantity = CONSTRAINED.indexOf(`${element}.ID.${field}`);
  if (quantity < 0) throw invalidArgument("a constraint's quantity", `one of ${CONSTRAINED.join(', ')}`, name);
  const { store } = network[TABLES[element as keyof typeof TABLES]];
  if (id === '*') return { quantity, rows: Array.from({ length: store.length }, (_, row) => row) };
  const row = store.rowOf(Number(id));
  if (row < 0) throw new BusbarError('INVALID_ARGUMENT', `${show(name)}: there is no ${store.noun} with id ${id}.`);
  return { quantity, rows: [row] };
}

export function packConstraints(network: Network, constraints: readonly LinearConstraint[]): PackedConstraints {
  const [start, quantities, rows, coefficients, lower, upper]: number[][] = [[0], [], [], [], [], []];
  for (const constraint of constraints) {
    const { terms, min = -Infinity, max = Infinity } = resolveOptions(FIELDS, constraint, 'constraint field');
    if (min > max) throw invalidArgument(`the min of constraint ${start.length}`, `at most its max, ${max}`, min);
    for (const [name, coefficient] of Object.entries(terms)) {
      if (!number(0).accepts(coefficient)) throw invalidArgument(name, 'a finite coefficient', coefficient);
      const term = resolveTerm(network, name);
      for (const row of term.rows) {
        quantities.push(term.quantity);
        rows.push(row);
        coefficients.push(coefficient as number);
      }
    }
    start.push(rows.length);
    lower.push(min);
    upper.push(max);
  }
  return {
    start: Int32Array.from(start),
    quantities: Uint8Array.from(quantities),
    rows: Int32Array.from(rows),
    coefficients: Float64Array.from(coefficients),
    lower: Float64Array.from(lower),
    upper: Float64Array.from(upper),
  };
}

/** A generator's sloped capability curve: columns 11 to 16 of `gen` give its reactive limits at two outputs. */
function capabilityCurves(store: ColumnStore): LinearConstraint[] {
  const names = [11, 12, 13, 14, 15, 16].map((column) => `matpower${column}`);
  const kept = store.extraNames();
  if (!names.some((name) => kept.includes(name))) return [];
  return Array.from(store.ids()).flatMap((id, row) => {
    const [p1, p2, min1, max1, min2, max2] = names.map((name) => (kept.includes(name) ? store.number(name, row) : 0));
    if (p1 === p2 || store.cell('inService', row) === 0) return [];
    const side = (q1: number, q2: number, bound: 'min' | 'max'): LinearConstraint[] => {
      const slope = (q2 - q1) / (p2 - p1);
      const terms = { [`generator.${id}.qMvar`]: 1, [`generator.${id}.pMw`]: -slope };
      return q1 === 0 && q2 === 0 ? [] : [{ terms, [bound]: q1 - slope * p1 }];
    };
    return [...side(min1, min2, 'min'), ...side(max1, max2, 'max')];
  });
}

function extraMatrix(network: Network, field: string): readonly (readonly number[])[] {
  const extra = network.extras.get(field);
  return typeof extra === 'object' && 'matrix' in extra ? extra.matrix : [];
}

/** `l <= A x <= u`, where x is (Va, Vm, Pg, Qg), or (Va, Pg) for DC, in radians and per unit. */
function userRows(network: Network, isDc: boolean): LinearConstraint[] {
  const matrix = extraMatrix(network, 'A');
  if (matrix.length === 0) return [];
  const columns = (element: 'bus' | 'generator', field: string, perUnit: number): [string, number][] =>
    Array.from(network[TABLES[element]].store.ids(), (id) => [`${element}.${id}.${field}`, perUnit]);
  const [va, p] = [columns('bus', 'vaDeg', Math.PI / 180), columns('generator', 'pMw', 1 / network.baseMva)];
  const ac = [...va, ...columns('bus', 'vmPu', 1), ...p, ...columns('generator', 'qMvar', 1 / network.baseMva)];
  const layout = [ac, ...(isDc ? [[...va, ...p]] : [])].find(({ length }) => length === matrix[0].length);
  const [lower, upper] = ['l', 'u'].map((field) => extraMatrix(network, field).flat());
  if (!layout || [lower, upper].some(({ length }) => length !== 0 && length !== matrix.length)) {
    const message = `mpc.A must have ${ac.length} columns, for Va, Vm, Pg and Qg, and as many rows as mpc.l and mpc.u.`;
    throw new BusbarError('UNSUPPORTED', message, { remedy: "A case's own further variables are not supported." });
  }
  return matrix.map((row, k) => ({
    terms: Object.fromEntries(
      row.flatMap((value, at) => (value === 0 ? [] : [[layout[at][0], value * layout[at][1]]])),
    ),
    min: lower[k],
    max: upper[k],
  }));
}

/** In DC, a curve has no reactive power to limit. */
export function caseConstraints(network: Network, isDc: boolean): LinearConstraint[] {
  return [...userRows(network, isDc), ...(isDc ? [] : capabilityCurves(network.generators.store))];
}
