// A grid too large to draw, by area.
import type { Network } from '../../network/network.js';
import { grouped } from '../../words.js';
import { chart, countingAxis } from '../charts.js';
import { networkGraph } from '../graph.js';
import type { Page } from '../page.js';
import { pick, rank, type Score } from '../statistics.js';
import { toTable } from '../tables.js';
import { finding, perUnit } from './common.js';
import { busColumn, VOLTAGE_MARGIN_PU } from './operating-point.js';

const DRAWN_AREAS = 40;

type Groups = Record<'key' | 'buses' | 'violations' | 'minVmPu' | 'maxVmPu' | 'excessPu', number[]>;

function groupBuses(keyOf: Score, vmPu: Float64Array, excessPu: Score): Groups {
  const groups: Groups = { key: [], buses: [], violations: [], minVmPu: [], maxVmPu: [], excessPu: [] };
  const places = new Map<number, number>();
  let k = -1;
  for (let row = 0; row < vmPu.length; row++) {
    if (Number.isNaN(vmPu[row])) continue;
    const key = keyOf(row);
    if (k < 0 || key !== groups.key[k]) k = places.get(key) ?? places.size;
    if (k === places.size) {
      places.set(key, k);
      const start = { key, buses: 0, violations: 0, minVmPu: Infinity, maxVmPu: -Infinity, excessPu: -Infinity };
      for (const [name, value] of Object.entries(start)) groups[name as keyof Groups].push(value);
    }
    const excess = excessPu(row);
    groups.buses[k]++;
    if (excess > VOLTAGE_MARGIN_PU) groups.violations[k]++;
    if (excess > groups.excessPu[k]) groups.excessPu[k] = excess;
    if (vmPu[row] < groups.minVmPu[k]) groups.minVmPu[k] = vmPu[row];
    if (vmPu[row] > groups.maxVmPu[k]) groups.maxVmPu[k] = vmPu[row];
  }
  return groups;
}

/** For each bus, the first of those that lines join it to: the grid cut at its transformers. */
function firstBuses(network: Network): Int32Array {
  const { size, from, to } = networkGraph(network);
  const baseKv = busColumn(network, 'baseKv');
  const inService = network.branches.store.numbersOrDefault('inService');
  const first = new Int32Array(size);
  for (let bus = 0; bus < size; bus++) first[bus] = bus;
  const root = (start: number): number => {
    let bus = start;
    for (; first[bus] !== bus; bus = first[bus]) first[bus] = first[first[bus]];
    return bus;
  };
  for (let link = 0; link < from.length; link++) {
    if (baseKv(from[link]) !== baseKv(to[link]) || (typeof inService !== 'number' && !inService[link])) continue;
    const a = root(from[link]);
    const b = root(to[link]);
    first[Math.max(a, b)] = Math.min(a, b);
  }
  for (let bus = 0; bus < size; bus++) first[bus] = first[first[bus]];
  return first;
}

/** Areas are the file's areas, else its zones, and else the parts between transformers. */
export function worstAreas(
  network: Network,
  vmPu: Float64Array,
  excessPu: Score,
): Pick<Page, 'findings' | 'pictures' | 'tables'> {
  const { store } = network.buses;
  const column = ['area', 'zone'].find((name) => {
    const values = store.numbersOrDefault(name);
    return typeof values !== 'number' && values.some((value) => value !== values[0]);
  });
  const first = column ? [] : firstBuses(network);
  const { key, ...groups } = groupBuses(column ? busColumn(network, column) : (row) => first[row], vmPu, excessPu);
  const cells = (name: string): number[] => key.map((row) => Number(store.cell(name, row)));
  const ids: Record<string, number[]> = column ? { [column]: key } : { firstBus: cells('id'), baseKv: cells('baseKv') };
  const noun = column ?? 'area';
  const name = (k: number): string =>
    column ? `${column === 'area' ? 'Area' : 'Zone'} ${key[k]}` : `${ids.baseKv[k]} kV from bus ${ids.firstBus[k]}`;
  const severity: Score = (k) => groups.excessPu[k];
  const worst = rank(key.length, severity, DRAWN_AREAS);
  return {
    findings: [
      finding(`The worst ${noun}s`, worst, (k) => [
        name(k),
        `${perUnit(groups.minVmPu[k])} to ${perUnit(groups.maxVmPu[k])}`,
        `${grouped(groups.violations[k])} of ${grouped(groups.buses[k])} outside`,
      ]),
    ],
    pictures: chart({
      title: `Voltage in the worst ${noun}s`,
      x: { ...countingAxis('Rank', worst.rows.length), names: worst.rows.map(name) },
      y: { label: 'Voltage (pu)' },
      series: [
        { label: 'Highest', values: pick(groups.maxVmPu, worst.rows), style: 'points' },
        { label: 'Lowest', values: pick(groups.minVmPu, worst.rows), style: 'points' },
      ],
    }),
    tables: key.length > 0 ? [toTable('areas', { ...ids, ...groups }, { severity })] : [],
  };
}
