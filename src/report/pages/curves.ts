// Curves with a nose: the continuation's, and a bus's QV curve.
import type { QvCurveResult } from '../../analyses/feeder/qv-curve.js';
import type { ContinuationResult } from '../../analyses/studies/continuation.js';
import { grouped, power } from '../../words.js';
import { chart, foldedSeries } from '../charts.js';
import type { Page } from '../page.js';
import { extent, pick, rank } from '../statistics.js';
import { tablesOf } from '../tables.js';
import { busName, figure, finding, howSolved, LISTED, networkOf, perUnit, type Setting } from './common.js';

const DRAWN_BUSES = 3;
const ENDS = {
  'saddle-node': 'The nose is',
  'reactive-limit': 'A reactive limit makes the nose',
  'not-reached': 'The curve ends without a nose',
};

export function continuationPage(result: ContinuationResult, setting: Setting): Page {
  const { curve, weakestBuses, maxLoadFactor } = result;
  const network = networkOf(setting);
  const { id, vmPu } = result.values.buses;
  const turn = curve.loadFactor.indexOf(extent(curve.loadFactor)[1]);
  const buses = rank(id.length, (row) => -vmPu[turn * id.length + row], DRAWN_BUSES).rows.map((row) => ({
    label: busName(network, id[row]),
    values: curve.loadFactor.map((_, point) => vmPu[point * id.length + row]),
  }));
  const { values, series } = foldedSeries(
    curve.loadFactor,
    turn,
    buses.length > 0 ? buses : [{ label: 'Lowest', values: curve.minVmPu }],
  );
  const weakest = rank(weakestBuses.id.length, (row) => weakestBuses.participation[row], LISTED);
  return {
    subject: 'Continuation',
    verdict: {
      level: result.nose === 'not-reached' || maxLoadFactor < 1 ? 'warning' : 'good',
      headline: `${ENDS[result.nose]} at a load factor of ${maxLoadFactor.toFixed(5)}`,
      detail: howSolved(result),
    },
    figures: [
      ...figure('Load there', result.maxLoadMw, power),
      ...figure('Lowest voltage there', curve.minVmPu[turn], perUnit),
      ['Reactive limit events', grouped(result.events.limit.length)],
    ],
    findings: [
      finding('The weakest buses', weakest, (row) => [
        busName(network, weakestBuses.id[row]),
        perUnit(weakestBuses.vmPu[row]),
        `participation ${weakestBuses.participation[row].toFixed(2)}`,
      ]),
    ],
    pictures: chart({
      title: 'Nose curve',
      x: { label: 'Load factor (1 is the grid as given)', values },
      y: { label: 'Voltage (pu)' },
      series,
    }),
    tables: tablesOf(result),
  };
}

export function qvPage(result: QvCurveResult): Page {
  const { bus, marginMvar, curve } = result;
  const { rows } = rank(curve.vmPu.length, (point) => -curve.vmPu[point], curve.vmPu.length);
  const hasTurn = Number.isFinite(marginMvar);
  return {
    subject: 'QV curve',
    verdict: {
      level: marginMvar > 0 ? 'good' : 'warning',
      headline: hasTurn
        ? `Bus ${bus} has a margin of ${power(marginMvar, 'var')}`
        : `The curve of bus ${bus} ends before its turn`,
      detail: howSolved(result),
    },
    figures: figure('Critical voltage', result.criticalVmPu, perUnit),
    findings: [],
    pictures: chart({
      title: 'QV curve',
      x: { label: 'Voltage (pu)', values: pick(curve.vmPu, rows) },
      y: { label: 'Injected reactive power (Mvar)', limits: [0] },
      series: [{ label: `Bus ${bus}`, values: pick(curve.qMvar, rows) }],
    }),
    tables: tablesOf(result),
  };
}
