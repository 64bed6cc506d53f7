// Outages, by severity.
import type { ContingencyResult } from '../../analyses/studies/contingency/result.js';
import { counted, grouped, power } from '../../words.js';
import { chart, countingAxis } from '../charts.js';
import type { Chart, Page } from '../page.js';
import { pick, rank, type Score } from '../statistics.js';
import { tablesOf } from '../tables.js';
import {
  batchVerdict,
  branchName,
  busName,
  extremeFigures,
  finding,
  LISTED,
  networkOf,
  percent,
  perUnit,
  type Setting,
} from './common.js';

const DRAWN_OUTAGES = 100;

export function contingencyPage(result: ContingencyResult, setting: Setting): Page {
  const { outages, violations, baseViolations } = result;
  const network = networkOf(setting);
  const { length } = outages.status;
  const hasVoltages = result.method !== 'dc';
  const name = (row: number): string => `${outages.name[row]}${outages.time ? `, time ${outages.time[row]}` : ''}`;
  const excess: Score = (k) => Math.abs(violations.value[k] / violations.limit[k] - 1);
  const worst = (isOverload: boolean) =>
    rank(
      violations.kind.length,
      (k) => ((violations.kind[k] === 'overload') === isOverload ? excess(k) : Number.NaN),
      LISTED,
    );
  const [overloads, voltages] = [worst(true), worst(false)];
  const failed = rank(length, (row) => Number(outages.status[row] === 'diverged'), LISTED, 0);
  const cutOff = rank(length, (row) => outages.lostLoadMw[row], LISTED, 0);

  // An outage is as severe as its worst violation, relative to the limit; one without a solution is the worst.
  const severity = Float64Array.from(outages.status, (status) => (status === 'diverged' ? Infinity : 0));
  for (const [k, row] of violations.outage.entries()) severity[row] = Math.max(severity[row], excess(k));

  const ranked = (title: string, y: Chart['y'], values: Float64Array, sign: number, floor?: number): Chart[] => {
    const { rows, count } = rank(length, (row) => sign * values[row], DRAWN_OUTAGES, floor);
    return chart({
      title,
      note: count > rows.length ? `The worst ${rows.length} of ${grouped(count)}.` : undefined,
      x: { ...countingAxis('Outages, worst first', rows.length), names: rows.map(name) },
      y,
      series: [{ label: y.label, values: pick(values, rows), style: sign > 0 ? 'bars' : 'points' }],
    });
  };
  return {
    subject: 'Contingency analysis',
    verdict: batchVerdict(
      result,
      'outage',
      new Set(violations.outage).size,
      `no ${baseViolations > 0 ? 'further ' : ''}limit is violated`,
    ),
    figures: [
      ['Violations', grouped(violations.kind.length)],
      ['Without any outage', grouped(baseViolations)],
      ...extremeFigures(
        hasVoltages ? outages.minVmPu : [],
        hasVoltages ? outages.maxVmPu : [],
        outages.maxLoadingPercent,
      ),
    ],
    findings: [
      finding(`${counted(failed.count, 'outage')} without a solution`, failed, (row) => [name(row)]),
      finding(counted(overloads.count, 'overload'), overloads, (k) => [
        branchName(network, violations.id[k]),
        percent(violations.value[k]),
        `after ${name(violations.outage[k])}`,
      ]),
      finding(counted(voltages.count, 'voltage violation'), voltages, (k) => [
        busName(network, violations.id[k]),
        perUnit(violations.value[k]),
        `after ${name(violations.outage[k])}`,
      ]),
      finding(`${counted(cutOff.count, 'outage')} with load cut off`, cutOff, (row) => [
        name(row),
        `${power(outages.lostLoadMw[row])} lost`,
      ]),
    ],
    pictures: [
      ...ranked('Outages by loading', { label: 'Highest loading (%)', limits: [100] }, outages.maxLoadingPercent, 1),
      ...(hasVoltages ? ranked('Outages by voltage', { label: 'Lowest voltage (pu)' }, outages.minVmPu, -1) : []),
      ...ranked('Outages by lost load', { label: 'Lost load (MW)' }, outages.lostLoadMw, 1, 0),
    ],
    tables: tablesOf(result, { outages: { severity: (row) => severity[row] }, violations: { severity: excess } }),
  };
}
