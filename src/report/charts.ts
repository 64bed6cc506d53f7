// Kinds of chart that several pages use.
import type { Chart, Numbers, Series } from './page.js';
import { ascending, histogram, outline, pick, quantile } from './statistics.js';

const MOST_POINTS = 10_000;
const DURATION_POINTS = 500;

export function hasValues({ values }: Pick<Series, 'values'>): boolean {
  return Array.prototype.some.call(values, Number.isFinite);
}

/** Leaves out series that have no values, and thins long ones without losing a peak. Gives no chart of nothing. */
export function chart(whole: Omit<Chart, 'kind'>): Chart[] {
  const { x } = whole;
  const series = whole.series.filter(hasValues);
  if (series.length === 0) return [];
  if (x.values.length <= MOST_POINTS || series.some(({ parents }) => parents))
    return [{ ...whole, kind: 'chart', series }];
  const rows = outline(
    series.map(({ values }) => values),
    x.values.length,
    MOST_POINTS,
  );
  return [
    {
      ...whole,
      kind: 'chart',
      note: `${whole.note ?? ''} Thinned to its peaks and troughs.`.trim(),
      x: { ...x, values: pick(x.values, rows), names: x.names && pick(x.names, rows) },
      series: series.map((one) => ({ ...one, values: pick(one.values, rows) })),
    },
  ];
}

export function countingAxis(label: string, length: number, first = 1): Chart['x'] {
  return { label, values: Float64Array.from({ length }, (_, k) => first + k) };
}

/** A date without a zone is drawn as it is written. Times that do not ascend are counted instead. */
export function timeAxis(time: ArrayLike<number | string>): Chart['x'] {
  const isDate = typeof time[0] === 'string';
  const seconds = (text: string): number => Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) / 1000;
  const values = Float64Array.from(time, (one) => (typeof one === 'string' ? seconds(one) : one));
  if (!values.every((value, k) => value > (values[k - 1] ?? -Infinity))) return countingAxis('Step', time.length, 0);
  return { label: isDate ? 'Time' : 'Time (h)', values, isDate };
}

/** `noun` is what is counted. A log scale shows the few that matter beside the millions that do not. */
export function histogramChart(title: string, label: string, noun: string, values: Numbers): Chart[] {
  const { centres, counts, width } = histogram(values);
  const isLog = values.length > 20_000;
  return chart({
    title,
    note: `Each bar is ${Number(width.toPrecision(1))} wide.`,
    x: { label, values: centres },
    y: { label: isLog ? `${noun} (log scale)` : noun, isLog },
    series: [{ label: noun, values: counts.map((count) => count || Number.NaN), style: 'bars' }],
  });
}

/** Each series in order of size, from its highest value or else from its lowest. */
export function durationChart(
  title: string,
  y: Chart['y'],
  series: readonly (Series & { fromLowest?: boolean })[],
): Chart[] {
  const points = Math.max(Math.min(series[0].values.length, DURATION_POINTS), 2);
  const shares = Float64Array.from({ length: points }, (_, k) => k / (points - 1));
  return chart({
    title,
    x: { label: 'Share of the solved steps (%)', values: shares.map((share) => 100 * share) },
    y,
    series: series.map(({ label, values, fromLowest }) => {
      const sorted = ascending(values);
      return { label, values: shares.map((share) => quantile(sorted, fromLowest ? share : 1 - share)) };
    }),
  });
}

export function convergenceChart(histories: Readonly<Record<string, Numbers>>): Chart[] {
  const length = Math.max(0, ...Object.values(histories).map((history) => history.length));
  if (length < 2) return [];
  // Neither zero nor an overflow has a place on a log scale.
  const drawable = (value: number): number => (value > 0 && value < 1e20 ? Math.max(value, 1e-18) : Number.NaN);
  return chart({
    title: 'Convergence',
    x: countingAxis('Iteration', length, 0),
    y: { label: 'Largest mismatch (pu)', isLog: true },
    series: Object.entries(histories).map(([label, history]) => ({
      label,
      values: Float64Array.from({ length }, (_, k) => drawable(history[k])),
    })),
  });
}

/** A curve that turns back at the point `turn`, as two series for each quantity on one ascending axis. */
export function foldedSeries(
  x: Numbers,
  turn: number,
  series: readonly Series[],
): { values: number[]; series: Series[] } {
  const order = Array.from(x, (_, point) => point).sort((a, b) => x[a] - x[b]);
  const half = ({ values }: Series, label: string, sign: number): Series => ({
    label,
    values: order.map((point) => (sign * (point - turn) >= 0 ? values[point] : Number.NaN)),
    spansGaps: true,
    continues: sign > 0,
  });
  return {
    values: pick(x, order),
    series: series.flatMap((one) => [
      half(one, one.label, -1),
      ...(turn < x.length - 1 ? [half(one, `${one.label}, past the nose`, 1)] : []),
    ]),
  };
}
