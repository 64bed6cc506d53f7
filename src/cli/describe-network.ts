// A network and its solved state, in words.
import type { NetworkTables } from '../analyses/tables.js';
import type { Network } from '../network/network.js';
import { aligned, counted, grouped, power } from './text.js';

const LISTED_VIOLATIONS = 10;
/** A set point that equals its bus's limit is no violation. */
const VOLTAGE_MARGIN_PU = 1e-6;
const LOADING_MARGIN_PERCENT = 1e-3;

export function describeSize({ buses, branches, generators, loads, shunts, storage, dcLines }: Network): string {
  const others = [
    [shunts.length, 'shunt'],
    [storage.length, 'storage unit'],
    [dcLines.length, 'DC line'],
  ] as const;
  return [
    counted(buses.length, 'bus', 'buses'),
    counted(branches.length, 'branch', 'branches'),
    counted(generators.length, 'generator'),
    counted(loads.length, 'load'),
    ...others.filter(([count]) => count > 0).map(([count, noun]) => counted(count, noun)),
  ].join(', ');
}

export function busLabel({ buses: { store } }: Network, row: number): string {
  const name = (store.cell('name', row) as string).trim();
  return `bus ${store.cell('id', row)}${name && ` (${name})`}`;
}

export function branchLabel({ branches: { store } }: Network, row: number): string {
  const name = (store.cell('name', row) as string).trim();
  return `branch ${store.cell('id', row)} (${name && `${name}, `}${store.cell('from', row)}-${store.cell('to', row)})`;
}

/** The rows of the smallest and largest value, or -1 if all are NaN. */
function extremeRows(values: Float64Array): [number, number] {
  let [lowest, highest] = [Infinity, -Infinity];
  for (let row = 0; row < values.length; row++) {
    if (values[row] < lowest) lowest = values[row];
    if (values[row] > highest) highest = values[row];
  }
  return [values.indexOf(lowest), values.indexOf(highest)];
}

/** How many values lie more than `margin` outside their limits, and the worst few rows. One limit may serve all rows. */
function worstRows(
  values: Float64Array,
  lower: Float64Array,
  upper: Float64Array,
  margin: number,
): { count: number; rows: number[] } {
  const worst: { row: number; excess: number }[] = [];
  const [lowerStep, upperStep] = [Number(lower.length > 1), Number(upper.length > 1)];
  let count = 0;
  let threshold = margin;
  for (let row = 0; row < values.length; row++) {
    const excess = Math.max(lower[row * lowerStep] - values[row], values[row] - upper[row * upperStep]);
    if (excess > margin) count++;
    if (!(excess > threshold)) continue;
    worst.push({ row, excess });
    worst.sort((a, b) => b.excess - a.excess);
    if (worst.length > LISTED_VIOLATIONS) threshold = worst.splice(-1)[0].excess;
  }
  return { count, rows: worst.map(({ row }) => row) };
}

export function section(title: string, count: number, rows: string[][]): string[] {
  const more = count > rows.length ? `\n  and ${grouped(count - rows.length)} more` : '';
  return count === 0 ? [] : [`${title}\n${aligned(rows)}${more}`];
}

/** Paragraphs, worst first. Without `hasVoltages` the magnitudes are not a result, and are left out. */
export function describeViolations(network: Network, { buses, branches }: NetworkTables, hasVoltages = true): string[] {
  const { store } = network.buses;
  const [lower, upper] = ['vmMinPu', 'vmMaxPu'].map((name) => {
    const limits = store.numbersOrDefault(name);
    return typeof limits === 'number' ? Float64Array.of(limits) : (limits as Float64Array);
  });
  const voltage = worstRows(hasVoltages ? buses.vmPu : new Float64Array(0), lower, upper, VOLTAGE_MARGIN_PU);
  const loading = worstRows(branches.loadingPercent, Float64Array.of(0), Float64Array.of(100), LOADING_MARGIN_PERCENT);

  const voltageRow = (row: number): string[] => {
    const [lowest, highest] = [store.number('vmMinPu', row), store.number('vmMaxPu', row)];
    return [
      busLabel(network, row),
      `${buses.vmPu[row].toFixed(4)} pu`,
      buses.vmPu[row] < lowest ? `below ${lowest}` : `above ${highest}`,
    ];
  };
  const loadingRow = (row: number): string[] => [
    branchLabel(network, row),
    `${branches.loadingPercent[row].toFixed(1)}%`,
    `of ${power(network.branches.store.number('ratingMva', row), 'VA')}`,
  ];
  const sections = [
    ...section(
      `${counted(loading.count, 'branch', 'branches')} overloaded:`,
      loading.count,
      loading.rows.map(loadingRow),
    ),
    ...section(
      `${counted(voltage.count, 'bus', 'buses')} outside voltage limits:`,
      voltage.count,
      voltage.rows.map(voltageRow),
    ),
  ];
  return sections.length > 0 ? sections : [`No ${hasVoltages ? 'voltage or loading' : 'loading'} limit is violated.`];
}

/** Label and value rows: the extremes of voltage and loading. */
export function describeExtremes(network: Network, { buses, branches }: NetworkTables, hasVoltages = true): string[][] {
  const voltage = (label: string, row: number): string[][] =>
    row < 0 || !hasVoltages ? [] : [[label, `${buses.vmPu[row].toFixed(4)} pu at ${busLabel(network, row)}`]];
  const [lowest, highest] = extremeRows(buses.vmPu);
  const [, heaviest] = extremeRows(branches.loadingPercent);
  return [
    ...voltage('Lowest voltage', lowest),
    ...voltage('Highest voltage', highest),
    ...(heaviest < 0
      ? []
      : [['Highest loading', `${branches.loadingPercent[heaviest].toFixed(1)}% on ${branchLabel(network, heaviest)}`]]),
  ];
}
