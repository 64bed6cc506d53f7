// The optimal power flow, and what the multi-period one shares with it.
import {
  type BindingLimits,
  describeViolation,
  elementOf,
  quantityOf,
  rounded,
  unitOf,
  type Violations,
} from '../../analyses/opf/limits.js';
import type { OpfResult } from '../../analyses/opf/optimal-power-flow.js';
import type { OpfOutcome } from '../../analyses/opf/outcome.js';
import { counted, power } from '../../words.js';
import { chart, countingAxis, histogramChart } from '../charts.js';
import { networkGraph } from '../graph.js';
import { gridMap, loadingLayer, MOST_MAPPED_BUSES, voltageLayer } from '../map.js';
import type { Finding, GridMap, Layer, Numbers, Page, Verdict } from '../page.js';
import { ascending, extent, pick, quantile, rank, sum } from '../statistics.js';
import { tablesOf } from '../tables.js';
import { type AnyResult, figure, finding, howSolved, LISTED, type Setting } from './common.js';
import { OperatingPoint } from './operating-point.js';

const DRAWN_LIMITS = 60;
const HEADLINES: Partial<Record<OpfOutcome['status'], string>> = {
  relaxed: 'Solved only by shedding load or breaking limits',
  islanded: 'Solved for the supplied part only',
  stopped: 'Not optimal, as the time ran out',
};

export const PRICE_AXIS = { label: 'Price (per MWh)' };

export const money = (value: number): string =>
  value.toLocaleString('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export function opfVerdict(result: AnyResult & Pick<OpfOutcome, 'status'>): Verdict {
  const isOptimal = result.status === 'optimal';
  const optimal = result.exact ? 'Optimal, within all limits' : 'Optimal in the DC approximation';
  return {
    level: isOptimal ? 'good' : 'warning',
    headline: isOptimal ? optimal : (HEADLINES[result.status] ?? 'Not optimal'),
    detail: howSolved(result),
  };
}

export function priceFigures(lowest: Numbers, highest: Numbers): Page['figures'] {
  return [
    ...figure('Lowest price per MWh', extent(lowest)[0], money),
    ...figure('Highest price per MWh', extent(highest)[1], money),
  ];
}

export function brokenLimits(violations: Violations, when: (row: number) => string[] = () => []): Finding {
  const worst = rank(violations.id.length, (row) => violations.amount[row], LISTED);
  return finding(counted(worst.count, 'broken limit'), worst, (row) => [
    ...when(row),
    describeViolation(violations, row),
  ]);
}

/** A generator at its own limit is the rule, so it is not listed. Voltage is priced by 0.01 pu, to compare with a MW. */
export function bindingLimits(limits: BindingLimits, when: (row: number) => string[] = () => []): Finding {
  const isVoltage = (row: number): boolean => limits.quantity[row] === 'vmPu';
  const saving = (row: number): number =>
    limits.element[row] === 'generator' && limits.quantity[row] !== 'rampMw'
      ? Number.NaN
      : limits.shadowPrice[row] / (isVoltage(row) ? 100 : 1);
  const dearest = rank(limits.id.length, saving, LISTED);
  return finding(`${counted(dearest.count, 'binding limit')}, and what more room would save`, dearest, (row) => [
    ...when(row),
    elementOf(limits, row),
    `${quantityOf(limits, row)} at ${rounded(limits.limit[row])} ${unitOf(limits, row)}`,
    `${money(saving(row))} per ${isVoltage(row) ? '0.01 pu' : unitOf(limits, row).replace('degrees', 'degree') || 'unit'}`,
  ]);
}

async function priceMap(result: OpfResult, point: OperatingPoint, { coordinates, error }: Setting): Promise<GridMap[]> {
  const { network } = point;
  if (!network || network.buses.length > MOST_MAPPED_BUSES) return [];
  const { buses, branches } = result;
  const limits = error ? result.violations : result.bindingLimits;
  const rowsOf = (element: string, table: 'buses' | 'branches'): number[] => [
    ...new Set(
      Array.from(limits.id)
        .filter((_, k) => limits.element[k] === element)
        .map((id) => network[table].indexOf(id)),
    ),
  ];
  const sorted = ascending(buses.pricePerMwh);
  const prices: Layer = {
    names: point.busNames(),
    label: 'Price',
    unit: 'per MWh',
    values: buses.pricePerMwh,
    scale: 'price',
    // A few extreme prices would leave all the others one colour.
    range: [Math.floor(quantile(sorted, 0.02)), Math.ceil(quantile(sorted, 0.98))],
    marked: rowsOf('bus', 'buses'),
    markedAs: 'Voltage limit binds',
  };
  const map = await gridMap(networkGraph(network), coordinates, {
    title: error ? 'Where it fails' : 'Prices',
    buses: error ? voltageLayer(prices.names, buses.vmPu, prices.marked, 'Limit broken') : prices,
    branches: loadingLayer(
      point.branchNames(),
      branches.loadingPercent,
      rowsOf('branch', 'branches'),
      error ? 'Limit broken' : 'Limit binds',
    ),
  });
  return [map];
}

export async function opfPage(result: OpfResult, setting: Setting): Promise<Page> {
  const { buses, bindingLimits: limits } = result;
  const point = new OperatingPoint(result, setting, result.exact);
  const page = {
    subject: 'Optimal power flow',
    verdict: opfVerdict(result),
    tables: tablesOf(result, point.tableHints()),
  };
  const map = await priceMap(result, point, setting);
  if (setting.error) return { ...page, figures: [], findings: [brokenLimits(result.violations)], pictures: map };
  const { rows } = rank(
    limits.id.length,
    (row) => (limits.quantity[row].startsWith('flow') ? limits.shadowPrice[row] : Number.NaN),
    DRAWN_LIMITS,
  );
  return {
    ...page,
    figures: [
      ...figure('Objective', result.objective, money),
      ...figure('Generation', sum(result.generators.pMw), power),
      ...(result.exact ? figure('Losses', result.lossesMw, power) : []),
      ...(result.shedMw > 1e-3 ? figure('Shed load', result.shedMw, power) : []),
      ...(result.lostLoadMw === 0 ? [] : figure('Lost load', result.lostLoadMw, power)),
      ...priceFigures(buses.pricePerMwh, buses.pricePerMwh),
    ],
    findings: [brokenLimits(result.violations), bindingLimits(limits)],
    pictures: [
      ...map,
      ...histogramChart('Buses by price', PRICE_AXIS.label, 'Buses', buses.pricePerMwh),
      ...chart({
        title: 'Binding branch ratings',
        x: { ...countingAxis('Ratings, dearest first', rows.length), names: rows.map((row) => elementOf(limits, row)) },
        y: { label: 'Shadow price (per MVA and hour)' },
        series: [{ label: 'Shadow price', values: pick(limits.shadowPrice, rows), style: 'bars' }],
      }),
    ],
  };
}
