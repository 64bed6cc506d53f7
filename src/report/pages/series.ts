// A time series, of a network or a feeder.
import type { FeederSeriesResult } from '../../analyses/feeder/series/result.js';
import { FEEDER_BAND_PU } from '../../analyses/feeder/voltages.js';
import type { SeriesResult } from '../../analyses/studies/series/result.js';
import { Network } from '../../network/network.js';
import { counted, power } from '../../words.js';
import { chart, durationChart, timeAxis } from '../charts.js';
import type { Page } from '../page.js';
import { rank, type Score } from '../statistics.js';
import { tablesOf } from '../tables.js';
import {
  batchVerdict,
  branchName,
  busName,
  extremeFigures,
  figure,
  finding,
  LISTED,
  percent,
  perUnit,
  type Setting,
} from './common.js';
import { OVERLOAD_PERCENT, VOLTAGE_MARGIN_PU } from './operating-point.js';

export function seriesPage(result: SeriesResult | FeederSeriesResult, { grid }: Setting): Page {
  const { steps } = result;
  const { status, minVmPu, maxVmPu, lossesMw } = steps;
  const network = grid instanceof Network ? grid : undefined;
  const balanced = 'violations' in steps ? steps : undefined;
  const loading = balanced?.maxLoadingPercent ?? [];
  const [low, high] = FEEDER_BAND_PU;
  const violations: Score = (k) =>
    balanced?.violations[k] ?? Math.max(low - minVmPu[k], maxVmPu[k] - high) - VOLTAGE_MARGIN_PU;
  const worst = (score: Score, floor?: number) => rank(status.length, score, LISTED, floor);
  const when = (k: number): string => {
    const time = steps.time[k];
    return typeof time === 'string' ? time.replace('T', ' ') : `Time ${Number(time.toFixed(4))}`;
  };
  const voltageRow = (k: number): string[] => {
    const end = 1 - minVmPu[k] >= maxVmPu[k] - 1 ? 'min' : 'max';
    const where =
      'violations' in steps ? busName(network, steps[`${end}VmBus`][k]) : `Node ${steps[`${end}VmNode`][k]}`;
    return [when(k), where, perUnit(steps[`${end}VmPu`][k])];
  };
  const failed = worst((k) => Number(status[k] === 'diverged'), 0);
  const overloaded = worst((k) => loading[k], OVERLOAD_PERCENT);
  const violating = worst((k) => (violations(k) > 0 ? Math.max(1 - minVmPu[k], maxVmPu[k] - 1) : 0), 0);

  const x = timeAxis(steps.time);
  const voltageAxis = { label: 'Voltage (pu)', limits: balanced ? [] : FEEDER_BAND_PU };
  const loadingAxis = { label: 'Loading (%)', limits: [100] };
  const voltages = [
    { label: 'Highest', values: maxVmPu },
    { label: 'Lowest', values: minVmPu, fromLowest: true },
  ];
  const loadings = [{ label: 'Highest', values: loading }];
  const powers = [
    ['Power from the source', [{ label: 'Power', values: 'sourceMw' in steps ? steps.sourceMw : [] }]],
    ['Losses', [{ label: 'Losses', values: lossesMw }]],
  ] as const;
  return {
    subject: 'Time series',
    verdict: batchVerdict(
      result,
      'step',
      worst(violations, 0).count,
      balanced ? 'no limit is violated' : `all within ${low} to ${high} pu`,
    ),
    figures: [
      ...extremeFigures(minVmPu, maxVmPu, loading),
      ...figure('Losses', result.energyLossesMwh, (mwh) => power(mwh, 'Wh')),
    ],
    findings: [
      finding(`${counted(failed.count, 'step')} without a solution`, failed, (k) => [when(k)]),
      finding(`${counted(overloaded.count, 'step')} with an overload`, overloaded, (k) => [
        when(k),
        branchName(network, balanced?.maxLoadingBranch[k] ?? 0),
        percent(loading[k]),
      ]),
      finding('The worst voltages at steps with violations', violating, voltageRow),
    ],
    pictures: [
      ...chart({ title: 'Voltage envelope', x, y: voltageAxis, series: voltages, isEnvelope: true }),
      ...durationChart('Voltage: duration curve', voltageAxis, voltages),
      ...chart({ title: 'Highest loading', x, y: loadingAxis, series: loadings }),
      ...durationChart('Highest loading: duration curve', loadingAxis, loadings),
      ...powers.flatMap(([title, series]) => [
        ...chart({ title, x, y: { label: 'Power (MW)' }, series }),
        ...durationChart(`${title}: duration curve`, { label: 'Power (MW)' }, series),
      ]),
    ],
    tables: tablesOf(result, { steps: { severity: (k) => (status[k] === 'diverged' ? Infinity : violations(k)) } }),
  };
}
