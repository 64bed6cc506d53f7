// Limits that bind or are broken, as tables and in words.
import type { NativeLimits } from './native.js';

/** Element, quantity and unit, in the order of Quantity in native/opf/case.hpp. */
export const QUANTITIES = [
  ['bus', 'vmPu', 'pu'],
  ['bus', 'vaDeg', 'degrees'],
  ['generator', 'pMw', 'MW'],
  ['generator', 'qMvar', 'Mvar'],
  ['dcLine', 'pMw', 'MW'],
  ['dcLine', 'qFromMvar', 'Mvar'],
  ['dcLine', 'qToMvar', 'Mvar'],
  ['branch', 'flowFromMva', 'MVA'],
  ['branch', 'flowToMva', 'MVA'],
  ['branch', 'angleDeg', 'degrees'],
  ['constraint', 'value', ''],
  ['bus', 'balanceMw', 'MW'],
  ['bus', 'balanceMvar', 'Mvar'],
  ['generator', 'rampMw', 'MW'],
  ['storage', 'pMw', 'MW'],
  ['storage', 'energyMwh', 'MWh'],
  ['storage', 'balanceMwh', 'MWh'],
] as const;

export type LimitElement = (typeof QUANTITIES)[number][0];
export type LimitQuantity = (typeof QUANTITIES)[number][1];
export type ElementIds = Readonly<Record<LimitElement, ArrayLike<number>>>;

/** A table with a row for each limit, the largest amount first. */
export interface LimitTable {
  readonly element: readonly LimitElement[];
  /** A constraint's id is its place in the list, from 1. */
  readonly id: Float64Array;
  readonly quantity: readonly LimitQuantity[];
  readonly side: readonly ('lower' | 'upper')[];
  readonly limit: Float64Array;
}

export interface BindingLimits extends LimitTable {
  /** What one more unit of room, in the quantity's unit, would take off the objective. */
  readonly shadowPrice: Float64Array;
}

export interface Violations extends LimitTable {
  /** How far the quantity is beyond its limit. */
  readonly amount: Float64Array;
}

export function toLimitTable(native: NativeLimits, ids: ElementIds): Violations & { readonly period: Int32Array } {
  const order = Array.from(native.amount.keys()).sort((a, b) => native.amount[b] - native.amount[a]);
  const element = order.map((k) => QUANTITIES[native.quantity[k]][0]);
  return {
    period: Int32Array.from(order, (k) => native.period[k]),
    element,
    id: Float64Array.from(order, (k, place) => ids[element[place]][native.row[k]]),
    quantity: order.map((k) => QUANTITIES[native.quantity[k]][1]),
    side: order.map((k) => (native.isUpper[k] ? 'upper' : 'lower')),
    limit: Float64Array.from(order, (k) => native.limit[k]),
    amount: Float64Array.from(order, (k) => native.amount[k]),
  };
}

const WORDS: Partial<Record<LimitQuantity, string>> = {
  vmPu: 'voltage',
  pMw: 'active power',
  qMvar: 'reactive power',
  qFromMvar: 'reactive power at the from end',
  qToMvar: 'reactive power at the to end',
  flowFromMva: 'flow at the from end',
  flowToMva: 'flow at the to end',
  angleDeg: 'angle difference',
  rampMw: 'ramp',
  energyMwh: 'stored energy',
};

export const rounded = (value: number): number => Number(value.toPrecision(4));

export function unitOf(table: LimitTable, row: number): string {
  return QUANTITIES.find(([, quantity]) => quantity === table.quantity[row])?.[2] ?? '';
}

export function elementOf(table: LimitTable, row: number): string {
  return `${table.element[row].replace('dcLine', 'DC line').replace('storage', 'storage unit')} ${table.id[row]}`;
}

export function quantityOf(table: LimitTable, row: number): string {
  return WORDS[table.quantity[row]] ?? table.quantity[row];
}

/** Such as "branch 7: flow at the from end 3.2 MVA above its limit of 100". */
export function describeViolation(table: Violations, row: number): string {
  const amount = `${rounded(table.amount[row])} ${unitOf(table, row)}`.trimEnd();
  const isUpper = table.side[row] === 'upper';
  const what = table.quantity[row].startsWith('balance')
    ? `${amount} ${isUpper ? 'more supply, or less demand' : 'less supply, or more demand'}`
    : `${quantityOf(table, row)} ${amount} ${isUpper ? 'above' : 'below'} its limit of ${rounded(table.limit[row])}`;
  return `${elementOf(table, row)}: ${what}`;
}
