// A feeder and its solved state, in words.
import type { FeederFlowResult } from '../../../analyses/feeder/result.js';
import { FEEDER_BAND_PU } from '../../../analyses/feeder/voltages.js';
import type { Feeder } from '../../../feeder/feeder.js';
import { aligned, counted, duration, grouped, power } from '../../text.js';

const LISTED = 10;

export function describeFeeder(feeder: Feeder): string {
  const kinds = [
    feeder.lines,
    feeder.transformers,
    feeder.regulators,
    feeder.capacitors,
    feeder.loads,
    feeder.generators,
  ];
  return kinds
    .filter(({ length }) => length > 0)
    .map(({ length, noun }) => counted(length, noun))
    .join(', ');
}

/** The rows with a positive excess, worst first. */
function ranked(length: number, excess: (row: number) => number): number[] {
  const rows: number[] = [];
  for (let row = 0; row < length; row++) if (excess(row) > 0) rows.push(row);
  return rows.sort((a, b) => excess(b) - excess(a));
}

function section(title: string, rows: number[], describe: (row: number) => string[]): string[] {
  const more = rows.length > LISTED ? `\n  and ${grouped(rows.length - LISTED)} more` : '';
  return rows.length === 0 ? [] : [`${title}\n${aligned(rows.slice(0, LISTED).map(describe))}${more}`];
}

function extreme(label: string, values: Float64Array, sign: number, describe: (row: number) => string): string[][] {
  let best = -1;
  for (let row = 0; row < values.length; row++)
    if (sign * values[row] > (best < 0 ? -Infinity : sign * values[best])) best = row;
  return best < 0 ? [] : [[label, describe(best)]];
}

export function describeFlow(feeder: Feeder, result: FeederFlowResult): string {
  const { nodes, buses, branches, sources, regulators } = result;
  const phasePu = nodes.vmPu.map((vmPu, row) => (nodes.isPhase[row] ? vmPu : Number.NaN));
  const [low, high] = FEEDER_BAND_PU;
  const outside = ranked(phasePu.length, (row) => Math.max(low - phasePu[row], phasePu[row] - high) - 1e-6);
  const overloaded = ranked(branches.id.length, (row) => branches.loadingPercent[row] - 100);
  const violations = [
    ...section(`${counted(overloaded.length, 'branch', 'branches')} overloaded:`, overloaded, (row) => [
      branches.id[row],
      `${branches.loadingPercent[row].toFixed(1)}%`,
    ]),
    ...section(`${counted(outside.length, 'node')} outside ${low} to ${high} pu:`, outside, (row) => [
      nodes.id[row],
      `${phasePu[row].toFixed(4)} pu`,
    ]),
  ];
  const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
  const voltage = (row: number): string => `${phasePu[row].toFixed(4)} pu at ${nodes.id[row]}`;
  const taps = regulators.id.slice(0, 2 * LISTED).map((id, k) => `${id} ${regulators.tap[k]}`);
  const totals = [
    ['From the source', `${power(sum(sources.pMw))}, ${power(sum(sources.qMvar), 'var')}`],
    ['Losses', power(result.lossesMw)],
    ...(result.lostLoadMw === 0 ? [] : [['Lost load', power(result.lostLoadMw)]]),
    ...extreme('Lowest voltage', phasePu, -1, voltage),
    ...extreme('Highest voltage', phasePu, 1, voltage),
    ...extreme(
      'Most unbalance',
      buses.unbalancePercent,
      1,
      (row) => `${buses.unbalancePercent[row].toFixed(2)}% at ${buses.id[row]}`,
    ),
    ...extreme(
      'Highest neutral',
      buses.neutralV,
      1,
      (row) => `${buses.neutralV[row].toFixed(1)} V at ${buses.id[row]}`,
    ),
    ...(taps.length === 0 ? [] : [['Taps', taps.join(', ') + (regulators.id.length > taps.length ? ', ...' : '')]]),
  ];
  const rounds = result.controlRounds > 0 ? ` over ${counted(result.controlRounds, 'round')} of control actions` : '';
  const heading = [
    `${feeder.name}: ${counted(nodes.id.length, 'node')}, ${describeFeeder(feeder)}`,
    `${result.exact ? 'Converged' : 'Approximated'} by ${result.method}: ${counted(result.iterations, 'iteration')}${rounds}, ${duration(result.timing.solveMs)}, mismatch ${result.maxMismatchPu.toExponential(1)} pu.`,
  ];
  return [
    heading.join('\n'),
    ...(violations.length > 0 ? violations : ['No voltage or loading limit is violated.']),
    aligned(totals),
  ].join('\n\n');
}
