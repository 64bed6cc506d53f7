// A chart, by uPlot.
import uPlot from 'uplot';
import type { Chart, Series } from '../page.js';
import { seriesColour } from './colours.js';
import { onThemeChange, shown, themed } from './dom.js';

const HEIGHT = 300;
const DASHES = [[], [8, 4], [2, 3]];
const FONT = '12px system-ui, sans-serif';

type Values = (number | null)[];

/** Each area stands on those before it of the same sign. */
function stacked(series: readonly Series[]): Values[] {
  const tops = [1, -1].map(() => new Float64Array(series[0].values.length));
  return series.map(({ values, style }) => {
    if (style !== 'area') return Array.from(values);
    const top = tops[Number(Array.from(values).some((value) => value < 0))];
    for (let k = 0; k < top.length; k++) top[k] += values[k];
    return Array.from(top);
  });
}

function seriesOptions(series: readonly Series[], index: number): uPlot.Series {
  const { label, values, style = 'line', spansGaps, continues } = series[index];
  const colour = seriesColour(series.slice(0, index + 1).filter((one) => !one.continues).length - 1);
  const common = {
    label,
    stroke: colour,
    value: (_: uPlot, __: number, ___: number, k: number | null) => shown(k === null ? null : values[k]),
  };
  const hidden = { show: false };
  if (style === 'bars')
    return { ...common, fill: colour, width: 0, points: hidden, paths: uPlot.paths.bars?.({ size: [0.85, 48] }) };
  if (style === 'area') return { ...common, fill: colour, width: 0, points: hidden };
  if (style === 'points')
    return {
      ...common,
      paths: () => null,
      points: { show: true, size: values.length > 400 ? 2.5 : 6, width: 0, fill: colour },
    };
  // Colour alone does not tell many lines apart.
  const dash = DASHES[spansGaps ? Number(continues === true) : series.length > 3 ? index % DASHES.length : 0];
  return {
    ...common,
    width: values.length > 1500 ? 1 : 2,
    dash,
    spanGaps: spansGaps,
    points: { show: values.length < 30, size: 5, fill: colour },
  };
}

/** The limits, and the lines that join points to their parents. */
function drawGuides(plot: uPlot, { x, y }: Chart, drawn: readonly Series[], colours: readonly number[]): void {
  const { ctx, bbox } = plot;
  const at = (value: number, scale: string): number => plot.valToPos(value, scale, true);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.lineWidth = devicePixelRatio;
  for (const [index, { parents, values }] of drawn.entries()) {
    if (!parents || !plot.series[index + 1].show) continue;
    ctx.beginPath();
    for (let k = 0; k < values.length; k++) {
      if (!Number.isFinite(values[k]) || !Number.isFinite(values[parents[k]])) continue;
      ctx.moveTo(at(x.values[k], 'x'), at(values[k], 'y'));
      ctx.lineTo(at(x.values[parents[k]], 'x'), at(values[parents[k]], 'y'));
    }
    ctx.strokeStyle = seriesColour(colours[index]);
    ctx.stroke();
  }
  ctx.beginPath();
  for (const limit of y.limits ?? []) {
    ctx.moveTo(bbox.left, at(limit, 'y'));
    ctx.lineTo(bbox.left + bbox.width, at(limit, 'y'));
  }
  ctx.setLineDash([6, 4]);
  ctx.strokeStyle = themed('ink');
  ctx.stroke();
  ctx.restore();
}

const isoTime = (seconds: number): string => new Date(1000 * seconds).toISOString().slice(0, 16).replace('T', ' ');

function tick(value: number | null): string {
  if (value === null) return '';
  const isExtreme = value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e8);
  return isExtreme
    ? Number(value.toPrecision(3)).toExponential()
    : value.toLocaleString('en', { maximumFractionDigits: 6 });
}

function axes({ x, y }: Chart): uPlot.Axis[] {
  const rule = { stroke: () => themed('rule'), width: 1 };
  const common = { stroke: () => themed('muted'), grid: rule, ticks: rule, font: FONT, labelFont: FONT, labelSize: 20 };
  const dates: uPlot.Axis.Values = (_, ticks, __, ___, step) =>
    ticks.map((seconds) =>
      step >= 86400 || seconds % 86400 === 0 ? isoTime(seconds).slice(0, 10) : isoTime(seconds).slice(11),
    );
  const numbers: uPlot.Axis.Values = (_, ticks) => ticks.map(tick);
  const isCount = !x.isDate && Array.from(x.values).every(Number.isInteger);
  const whole = Array.from({ length: 30 }, (_, k) => [1, 2, 5][k % 3] * 10 ** Math.floor(k / 3));
  const decades: uPlot.Axis.Splits = (_, __, low, high) => {
    const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
    const stride = Math.ceil((last - first + 1) / 8);
    return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, k) => Number(`1e${first + k * stride}`));
  };
  return [
    {
      ...common,
      label: x.label,
      size: 32,
      space: 80,
      values: x.isDate ? dates : numbers,
      ...(isCount && { incrs: whole }),
    },
    {
      ...common,
      label: y.label,
      size: 72,
      values: numbers,
      ...(y.isLog && { splits: decades, filter: (_, ticks) => ticks }),
    },
  ];
}

function scales({ x, y, series }: Chart): uPlot.Scales {
  const has = (...styles: Series['style'][]): boolean => series.some(({ style }) => styles.includes(style));
  const { length } = x.values;
  const spacing = (x.values[length - 1] - x.values[0]) / (length - 1) || Math.abs(x.values[0]) / 10 || 1;
  const margin = has('bars') || length === 1 ? 0.6 * spacing : has('points') ? 0.01 * spacing * length : 0;
  const linear: uPlot.Range.Function = (_, low, high) => {
    const kept = [low ?? 0, high ?? 0, ...(y.limits ?? []), ...(has('bars', 'area') ? [0] : [])];
    return uPlot.rangeNum(Math.min(...kept), Math.max(...kept), 0.1, true);
  };
  const logarithmic: uPlot.Range.Function = (_, low, high) => [(low ?? 1) / 2, (high ?? 1) * 2];
  return {
    x: { time: x.isDate === true, range: (_, low, high) => [low - margin, high + margin] },
    y: y.isLog ? { distr: 3, range: logarithmic } : { range: linear },
  };
}

/** The arrow keys move the cursor from point to point, as the pointer does. */
function followKeys(host: HTMLElement, plot: uPlot, { x }: Chart): void {
  let at = -1;
  host.addEventListener('keydown', (event) => {
    const last = x.values.length - 1;
    const stride = event.shiftKey ? Math.ceil(last / 20) : 1;
    const next = { ArrowLeft: at - stride, ArrowRight: at + stride, Home: 0, End: last }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    at = Math.min(Math.max(next, 0), last);
    plot.setCursor({ left: plot.valToPos(x.values[at], 'x'), top: HEIGHT / 3 });
    plot.setLegend({ idx: at });
  });
}

export function drawChart(host: HTMLElement, chart: Chart): void {
  const { x, series } = chart;
  const data = stacked(series);
  // The top of a stack is drawn first, and those below cover it.
  const indices = [...series.keys()];
  const order = [
    ...indices.filter((k) => series[k].style === 'area').reverse(),
    ...indices.filter((k) => series[k].style !== 'area'),
  ];
  const drawn = order.map((k) => series[k]);
  const place = (k: number): string => (x.isDate ? isoTime(x.values[k]) : shown(x.values[k]));
  const xValue = (k: number | null): string => (k === null ? '–' : x.names ? `${place(k)}, ${x.names[k]}` : place(k));
  const options: uPlot.Options = {
    width: host.clientWidth,
    height: HEIGHT,
    padding: [10, 24, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), 'Etc/UTC'),
    scales: scales(chart),
    axes: axes(chart),
    cursor: { y: false },
    series: [{ label: 'At', value: (_, __, ___, k) => xValue(k) }, ...order.map((k) => seriesOptions(series, k))],
    bands: chart.isEnvelope && series.length > 1 ? [{ series: [1, series.length], fill: '#0072b222' }] : [],
    hooks: { draw: [(plot) => drawGuides(plot, chart, drawn, order)] },
  };
  const plot = new uPlot(options, [Array.from(x.values), ...order.map((k) => data[k])], host);
  Object.assign(host, {
    tabIndex: 0,
    role: 'group',
    ariaLabel: `${chart.title}: ${chart.y.label} by ${x.label}. The arrow keys read its values.`,
  });
  host.querySelector('.u-legend')?.setAttribute('aria-live', 'polite');
  followKeys(host, plot, chart);
  new ResizeObserver(() => plot.setSize({ width: host.clientWidth, height: HEIGHT })).observe(host);
  onThemeChange(() => plot.redraw(false));
}
