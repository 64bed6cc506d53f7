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

/** The row of the largest value of `sign * values`, or -1 if all are NaN. */
function extremeRow(values: Float64Array, sign: number): number {
  let best = -1;
  let most = -Infinity;
  for (let row = 0; row < values.length; row++) {
    if (sign * values[row] > most) {
      most = sign * values[row];
      best = row;
    }
  }
  return best;
}

/** How many rows have a positive `excess`, and the worst few of them. */
function worstRows(length: number, excess: (row: number) => number): { count: number; rows: number[] } {
  const rows: number[] = [];
  let count = 0;
  let threshold = 0;
  for (let row = 0; row < length; row++) {
    const value = excess(row);
    if (value > 0) count++;
    if (!(value > threshold)) continue;
    const place = rows.findIndex((other) => excess(other) < value);
    rows.splice(place < 0 ? rows.length : place, 0, row);
    if (rows.length > LISTED_VIOLATIONS) threshold = excess(rows.pop() as number);
  }
  return { count, rows };
}

function section(title: string, count: number, rows: string[][]): string[] {
  const more = count > rows.length ? `\n  and ${grouped(count - rows.length)} more` : '';
  return count === 0 ? [] : [`${title}\n${aligned(rows)}${more}`];
}

/** Paragraphs, worst first. Without `hasVoltages` the magnitudes are not a result, and are left out. */
export function describeViolations(network: Network, { buses, branches }: NetworkTables, hasVoltages = true): string[] {
  const { store } = network.buses;
  const [lowest, highest] = ['vmMinPu', 'vmMaxPu'].map((name) => store.numbersOrDefault(name));
  const at = (limits: typeof lowest, row: number): number => (typeof limits === 'number' ? limits : limits[row]);
  const voltage = worstRows(hasVoltages ? store.length : 0, (row) =>
    Math.max(at(lowest, row) - buses.vmPu[row], buses.vmPu[row] - at(highest, row)) - VOLTAGE_MARGIN_PU,
  );
  const loading = worstRows(branches.id.length, (row) => branches.loadingPercent[row] - 100 - LOADING_MARGIN_PERCENT);

  const voltageRow = (row: number): string[] => [
    busLabel(network, row),
    `${buses.vmPu[row].toFixed(4)} pu`,
    buses.vmPu[row] < at(lowest, row) ? `below ${at(lowest, row)}` : `above ${at(highest, row)}`,
  ];
  const loadingRow = (row: number): string[] => [
    branchLabel(network, row),
    `${branches.loadingPercent[row].toFixed(1)}%`,
    `of ${power(network.branches.store.number('ratingMva', row), 'VA')}`,
  ];
  const sections = [
    ...section(`${counted(loading.count, 'branch', 'branches')} overloaded:`, loading.count, loading.rows.map(loadingRow)),
    ...section(`${counted(voltage.count, 'bus', 'buses')} outside voltage limits:`, voltage.count, voltage.rows.map(voltageRow)),
  ];
  return sections.length > 0 ? sections : [`No ${hasVoltages ? 'voltage or loading' : 'loading'} limit is violated.`];
}

/** Label and value rows: the extremes of voltage and loading. */
export function describeExtremes(network: Network, { buses, branches }: NetworkTables, hasVoltages = true): string[][] {
  const voltage = (label: string, row: number): string[][] =>
    row < 0 || !hasVoltages ? [] : [[label, `${buses.vmPu[row].toFixed(4)} pu at ${busLabel(network, row)}`]];
  const heaviest = extremeRow(branches.loadingPercent, 1);
  return [
    ...voltage('Lowest voltage', extremeRow(buses.vmPu, -1)),
    ...voltage('Highest voltage', extremeRow(buses.vmPu, 1)),
    ...(heaviest < 0 ? [] : [['Highest loading', `${branches.loadingPercent[heaviest].toFixed(1)}% on ${branchLabel(network, heaviest)}`]]),
  ];
}
