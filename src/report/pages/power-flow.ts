// The power flow of a network.
import type { PowerFlowResult } from '../../analyses/power-flow/result.js';
import type { VoltageReport } from '../../analyses/voltage-report/voltage-report.js';
import type { WeakBus } from '../../errors.js';
import { counted, grouped, power } from '../../words.js';
import { chart, convergenceChart, countingAxis, histogramChart } from '../charts.js';
import { networkGraph } from '../graph.js';
import { gridMap, loadingLayer, MOST_MAPPED_BUSES, voltageLayer } from '../map.js';
import type { Chart, Finding, GridMap, Page } from '../page.js';
import { pick, rank, sum } from '../statistics.js';
import { tablesOf } from '../tables.js';
import { worstAreas } from './areas.js';
import { busName, extremeFigures, figure, finding, percent, perUnit, type Setting, verdictOf } from './common.js';
import { busColumn, OperatingPoint } from './operating-point.js';

function voltageProfile({ buses }: PowerFlowResult, point: OperatingPoint): Chart[] {
  const { rows } = rank(buses.id.length, (row) => -buses.vmPu[row], buses.id.length);
  const { network } = point;
  const shared = (name: string): number[] => {
    const limits = new Set(network ? rows.map(busColumn(network, name)) : []);
    return limits.size === 1 ? [...limits].filter((limit) => Math.abs(limit - 1) < 0.25) : [];
  };
  return chart({
    title: 'Voltage profile',
    x: { ...countingAxis('Buses, from the lowest voltage', rows.length), names: pick(point.busNames(), rows) },
    y: { label: 'Voltage (pu)', limits: [...shared('vmMinPu'), ...shared('vmMaxPu')] },
    series: [{ label: 'Voltage', values: pick(buses.vmPu, rows), style: rows.length > 200 ? 'line' : 'points' }],
  });
}

async function flowMap(
  result: PowerFlowResult,
  point: OperatingPoint,
  { coordinates, error }: Setting,
): Promise<GridMap[]> {
  const { network } = point;
  if (!network) return [];
  const { buses, branches } = result;
  const weakest = error?.weakestBuses.map(({ id }) => network.buses.indexOf(id));
  const map = await gridMap(networkGraph(network), coordinates, {
    title: error ? 'Where it fails' : 'The grid',
    buses: voltageLayer(point.busNames(), buses.vmPu, weakest ?? point.outside.rows, weakest && 'Weakest'),
    branches: loadingLayer(point.branchNames(), branches.loadingPercent, error ? [] : point.overloaded.rows),
  });
  return [map];
}

function weakestFinding(point: OperatingPoint, buses: readonly WeakBus[]): Finding {
  const rows = buses.map(({ id, vmPu, mismatchMw, mismatchMvar }) => [
    busName(point.network, id),
    perUnit(vmPu),
    Number.isFinite(mismatchMw + mismatchMvar)
      ? `mismatch ${power(mismatchMw)}, ${power(mismatchMvar, 'var')}`
      : 'diverged',
  ]);
  return { title: 'The weakest buses', count: rows.length, rows };
}

function customerFindings({ voltageReport, customers }: Partial<VoltageReport>): Finding[] {
  if (!voltageReport || !customers) return [];
  const worst = {
    ...rank(customers.id.length, (row) => customers.excessPercent[row], 10),
    count: voltageReport.violations,
  };
  return [
    finding(`${counted(worst.count, 'customer')} with too large a drop`, worst, (row) => [
      `Load ${customers.id[row]} at bus ${customers.bus[row]}`,
      `${percent(customers.excessPercent[row])} past the limit`,
    ]),
  ];
}

export async function powerFlowPage(result: PowerFlowResult & Partial<VoltageReport>, setting: Setting): Promise<Page> {
  const { buses, branches, generators, lostLoadMw } = result;
  const { error } = setting;
  const hasVoltages = result.method !== 'dc';
  const point = new OperatingPoint(result, setting, hasVoltages);
  const isLarge = buses.id.length > MOST_MAPPED_BUSES;
  const areas =
    isLarge && hasVoltages && !error && point.network
      ? worstAreas(point.network, buses.vmPu, point.excessPu)
      : undefined;
  const vmPu = hasVoltages ? buses.vmPu : [];
  const violations = [...point.violations(), ...customerFindings(result)];
  const troubles = [
    lostLoadMw !== 0 && `${power(lostLoadMw)} of load without supply`,
    ...violations.map(({ title, count }) => count > 0 && title),
  ];
  const checked = hasVoltages && point.network ? 'voltage or loading' : 'loading';
  const totals = [
    ...figure('Generation', sum(generators.pMw), power),
    ...(hasVoltages ? figure('Losses', result.lossesMw, power) : []),
    ...extremeFigures(vmPu, vmPu, branches.loadingPercent),
  ];
  return {
    subject: 'Power flow',
    verdict: verdictOf(
      result,
      result.exact ? 'Converged' : 'Approximated',
      troubles,
      `no ${checked} limit is violated`,
    ),
    figures: error ? [] : [['Buses', grouped(buses.id.length)], ...totals],
    findings: error ? [weakestFinding(point, error.weakestBuses)] : [...violations, ...(areas?.findings ?? [])],
    pictures: [
      ...(isLarge ? [] : await flowMap(result, point, setting)),
      ...(isLarge
        ? histogramChart('Voltages', 'Voltage (pu)', 'Buses', vmPu)
        : hasVoltages
          ? voltageProfile(result, point)
          : []),
      ...(error ? [] : histogramChart('Branch loading', 'Loading (%)', 'Branches', branches.loadingPercent)),
      ...(areas?.pictures ?? []),
      ...(error ? convergenceChart({ [result.method]: result.mismatchHistoryPu }) : []),
    ],
    tables: [...(areas?.tables ?? []), ...tablesOf(result, point.tableHints())],
  };
}
