// The power flow of a feeder.
import type { FeederFlowResult } from '../../analyses/feeder/result.js';
import { FEEDER_BAND_PU } from '../../analyses/feeder/voltages.js';
import { Feeder } from '../../feeder/feeder.js';
import { counted, power } from '../../words.js';
import { chart, convergenceChart, histogramChart } from '../charts.js';
import { type FeederGraph, feederGraph } from '../graph.js';
import { linksAt } from '../layout.js';
import { gridMap, loadingLayer, MOST_MAPPED_BUSES, voltageLayer } from '../map.js';
import type { Chart, GridMap, Page } from '../page.js';
import { extent, rank, type Score, sum } from '../statistics.js';
import { tablesOf } from '../tables.js';
import {
  extremeFigures,
  figure,
  finding,
  LISTED,
  otherGrid,
  percent,
  perUnit,
  type Setting,
  verdictOf,
} from './common.js';
import { MOST_MARKED, OVERLOAD_PERCENT, VOLTAGE_MARGIN_PU } from './operating-point.js';

/** The shortest way along the lines from a source to each bus, and the bus before it on that way. */
function distances(graph: FeederGraph): { km: Float64Array; parent: Int32Array } {
  const km = new Float64Array(graph.size).fill(Infinity);
  const parent = new Int32Array(graph.size).fill(-1);
  const links = linksAt(graph);
  const queue = [...graph.sources];
  for (const source of queue) km[source] = 0;
  for (const bus of queue) {
    for (const link of links[bus]) {
      const next = graph.from[link] + graph.to[link] - bus;
      if (!(km[bus] + graph.lengthKm[link] < km[next])) continue;
      km[next] = km[bus] + graph.lengthKm[link];
      parent[next] = bus;
      queue.push(next);
    }
  }
  return { km, parent };
}

function profile(graph: FeederGraph, { nodes, buses }: FeederFlowResult, phasePu: Float64Array): Chart[] {
  const { km, parent } = distances(graph);
  const { rows: order } = rank(graph.size, (bus) => -km[bus], graph.size);
  const place = new Map(order.map((bus, k) => [bus, k]));
  const parents = order.map((bus) => place.get(parent[bus]) ?? -1);
  const phases = [1, 2, 3].map(() => new Float64Array(order.length).fill(Number.NaN));
  for (const [row, id] of nodes.id.entries()) {
    const [values, k] = [phases[Number(id.split('.').at(-1)) - 1], place.get(graph.busOf(id))];
    if (values && k !== undefined) values[k] = phasePu[row];
  }
  return chart({
    title: 'Voltage profile',
    x: {
      label: 'Distance from the source (km)',
      values: order.map((bus) => km[bus]),
      names: order.map((bus) => buses.id[bus]),
    },
    y: { label: 'Voltage (pu)', limits: FEEDER_BAND_PU },
    series: phases.map((values, k) => ({ label: `Phase ${k + 1}`, values, style: 'points', parents })),
  });
}

function feederMap(
  graph: FeederGraph,
  result: FeederFlowResult,
  phasePu: Float64Array,
  marked: number[],
  setting: Setting,
): Promise<GridMap> {
  const { nodes, buses, branches } = result;
  const farthestPu = new Float64Array(graph.size).fill(Number.NaN);
  for (const [row, id] of nodes.id.entries()) {
    const bus = graph.busOf(id);
    if (Math.abs(phasePu[row] - 1) >= (Math.abs(farthestPu[bus] - 1) || 0)) farthestPu[bus] = phasePu[row];
  }
  const loading = graph.branch.map((row) => branches.loadingPercent[row] ?? Number.NaN);
  const overloaded = setting.error
    ? []
    : rank(loading.length, (link) => loading[link], MOST_MARKED, OVERLOAD_PERCENT).rows;
  const markedBuses = [...new Set(marked.map((row) => graph.busOf(nodes.id[row])))];
  const voltages = voltageLayer(
    buses.id.map((id) => `Bus ${id}`),
    farthestPu,
    markedBuses,
    setting.error && 'Lowest',
  );
  return gridMap(graph, setting.coordinates, {
    title: setting.error ? 'Where it fails' : 'The feeder',
    buses: { ...voltages, label: 'Worst phase' },
    branches: loadingLayer(
      graph.branch.map((row) => branches.id[row] ?? 'Out of service'),
      loading,
      overloaded,
    ),
  });
}

export async function feederFlowPage(result: FeederFlowResult, setting: Setting): Promise<Page> {
  const { nodes, buses, branches, lostLoadMw } = result;
  const { grid, error } = setting;
  if (grid && !(grid instanceof Feeder)) throw otherGrid();
  const phasePu = nodes.vmPu.map((vmPu, row) => (nodes.isPhase[row] ? vmPu : Number.NaN));
  const [low, high] = FEEDER_BAND_PU;
  const excessPu: Score = (row) => Math.max(low - phasePu[row], phasePu[row] - high);
  const loading: Score = (row) => branches.loadingPercent[row];
  const outside = error
    ? rank(phasePu.length, (row) => -phasePu[row], LISTED)
    : rank(phasePu.length, excessPu, MOST_MARKED, VOLTAGE_MARGIN_PU);
  const overloaded = rank(branches.id.length, loading, LISTED, OVERLOAD_PERCENT);
  const node = (row: number): string[] => [`Node ${nodes.id[row]}`, perUnit(phasePu[row])];
  const violations = [
    finding(`${counted(overloaded.count, 'branch', 'branches')} overloaded`, overloaded, (row) => [
      branches.id[row],
      percent(loading(row)),
    ]),
    finding(`${counted(outside.count, 'node')} outside ${low} to ${high} pu`, outside, node),
  ];
  const troubles = [
    lostLoadMw !== 0 && `${power(lostLoadMw)} of load without supply`,
    ...violations.map(({ title, count }) => count > 0 && title),
  ];
  const graph = grid && buses.id.length <= MOST_MAPPED_BUSES ? feederGraph(grid, result) : undefined;
  const figures = [
    ...figure('From the source', sum(result.sources.pMw), power),
    ...figure('Losses', result.lossesMw, power),
    ...extremeFigures(phasePu, phasePu, branches.loadingPercent),
    ...figure('Most unbalance', extent(buses.unbalancePercent)[1], (value) => `${value.toFixed(2)}%`),
  ];
  return {
    subject: 'Unbalanced power flow',
    verdict: verdictOf(
      result,
      result.exact ? 'Converged' : 'Approximated',
      troubles,
      'no voltage or loading limit is violated',
    ),
    figures: error ? [] : figures,
    findings: error ? [finding('The lowest voltages', { ...outside, count: outside.rows.length }, node)] : violations,
    pictures: [
      ...(graph
        ? [await feederMap(graph, result, phasePu, outside.rows, setting), ...profile(graph, result, phasePu)]
        : histogramChart('Voltages', 'Voltage (pu)', 'Nodes', phasePu)),
      ...(error
        ? convergenceChart({ [result.method]: result.mismatchHistoryPu })
        : histogramChart('Branch loading', 'Loading (%)', 'Branches', branches.loadingPercent)),
    ],
    tables: tablesOf(result, { nodes: { severity: excessPu }, branches: { severity: loading } }),
  };
}
