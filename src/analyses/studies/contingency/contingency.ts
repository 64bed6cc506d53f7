import { RUN_OPTIONS } from '../../../addon/job.js';
import { BusbarError } from '../../../errors.js';
import { assertNetwork, type Network } from '../../../network/network.js';
import { resolveOptions } from '../../../options.js';
import { listIds } from '../../notes.js';
import { assertSolvable } from '../../power-flow/checks.js';
import { powerFlow } from '../../power-flow/power-flow.js';
import { survey } from '../../survey.js';
import { COLUMNS, rankOutages, type StudyRequest } from '../native.js';
import {
  chooseColumns,
  countStatuses,
  isCancellation,
  joinTables,
  profileTargets,
  stoppedAfter,
  studyRequest,
} from '../scenarios.js';
import { type Inputs, openInputs } from '../series/inputs.js';
import { soloSettings } from '../settings.js';
import { targetStore } from '../targets.js';
import { CONTINGENCY_SETTINGS, type ContingencyOptions, RATINGS } from './options.js';
import { findOutageRows, type OutageRows, packOutages } from './outage-rows.js';
import { type ContingencyResult, gatherTables } from './result.js';
import { MAX_ROWS, Sweep } from './sweep.js';

const OPTIONS = { ...CONTINGENCY_SETTINGS, ...RUN_OPTIONS };

/** A copy whose `ratingMva` is the chosen rating. */
function withRating(given: Network, rating: keyof typeof RATINGS): Network {
  const network = given.clone();
  const normal = network.branches.column('ratingMva');
  const chosen = network.branches.column(RATINGS[rating]).map((mva, row) => (mva === Infinity ? normal[row] : mva));
  if (rating !== 'normal') network.branches.setColumn('ratingMva', chosen);
  return network;
}

async function solveSteps(
  sweep: Sweep,
  request: StudyRequest & { method: string },
  inputs: Inputs | undefined,
  warnings: string[],
): Promise<void> {
  if (!inputs) return sweep.solveStep(request, 0);
  const profiles = profileTargets(sweep.network, inputs);
  warnings.push(...inputs.warnings, ...profiles.warnings);
  let step = 0;
  for await (const blocks of inputs.blocks(1)) {
    profiles.check(blocks, step, 1);
    const { values } = joinTables(blocks.map((block) => ({ values: block })));
    if (!values.every(Number.isFinite))
      throw new BusbarError('INVALID_ARGUMENT', 'every value of the profiles must be a finite number.');
    await sweep.solveStep({ ...request, targets: profiles.targets, values }, step++);
  }
}

function describeOutcomes({ name, status }: ContingencyResult['outages']): string[] {
  const wording = { diverged: 'No solution was found after', islanded: 'A part of the grid is cut off by' };
  return Object.entries(wording).flatMap(([kind, words]) => {
    const names = [...new Set(name.filter((_, row) => status[row] === kind))];
    return names.length === 0 ? [] : `${words} ${listIds(names, 'the outage', 'the outages')}.`;
  });
}

async function rank(
  request: StudyRequest,
  outages: readonly OutageRows[],
  run: ContingencyOptions,
): Promise<Float64Array> {
  try {
    return (await rankOutages.run({ ...request, outages: packOutages(outages) }, run)).indexChange;
  } catch (error) {
    // Where reactances cancel there are no DC flows to rank by, but there may well be AC solutions.
    if (error instanceof BusbarError && error.code === 'NOT_CONVERGED')
      return new Float64Array(outages.length).fill(Number.NaN);
    throw error;
  }
}

/**
 * Solves the power flow after each outage, by default of every branch in service, and lists what is violated.
 * It does not change `network`, which may be edited meanwhile.
 *
 * @throws {BusbarError} `NOT_CONVERGED` if, without profiles, the intact network has no solution; `CANCELLED`, with the
 * finished outages as its `result`, if there are any.
 * @example
 * const { outages, violations } = await contingencyAnalysis(network);
 * const double = await contingencyAnalysis(network, { outages: [{ branches: [2, 8] }, { generators: [3] }] });
 */
export async function contingencyAnalysis(
  given: Network,
  options: ContingencyOptions = {},
): Promise<ContingencyResult> {
  assertNetwork(given);
  const startedMs = performance.now();
  const settings = resolveOptions(OPTIONS, options);
  const method = settings.method === 'auto' ? 'newton' : settings.method;
  const run = { threads: settings.threads, signal: settings.signal };
  const network = withRating(given, settings.rating);
  const columns = chooseColumns(settings.columns, COLUMNS);
  const request = studyRequest(network, settings, { columns, extremes: false, violations: true });
  if (method === 'dc') {
    assertSolvable(network, { method, qLimits: false });
    Object.assign(request.wishes, { vmMinPu: 0, vmMaxPu: Infinity });
  }
  const warnings: string[] = [];
  const outages = findOutageRows(network, settings, warnings);
  const inputs =
    settings.profiles === undefined
      ? undefined
      : await openInputs(settings.profiles, (table) => targetStore(network, table)?.ids(), settings);
  const total = outages.length * (inputs?.steps ?? 1);
  if (total > MAX_ROWS)
    throw new BusbarError('LIMIT_EXCEEDED', `${total} scenarios are more than the ${MAX_ROWS} of one study.`);
  const intact = inputs
    ? survey(network)
    : powerFlow(network, { ...soloSettings(settings), ...run, method: method === 'dc' ? 'dc' : 'auto' });
  warnings.unshift(...(await intact).warnings);

  const plan = { outages, indexChange: await rank(request, outages, run), time: inputs?.time };
  const sweep = new Sweep(network, settings, plan, total, columns);
  await solveSteps(sweep, { ...request, method }, inputs, warnings).catch((error) => {
    if (sweep.done === 0 || !isCancellation(error)) throw error;
  });
  const tables = gatherTables(network, plan, sweep.parts);
  const complete = sweep.done === total;
  const result: ContingencyResult = {
    analysis: 'contingency',
    converged: complete,
    complete,
    method,
    exact: method !== 'dc',
    counts: countStatuses(tables.outages.status),
    handedOver: sweep.parts.reduce((sum, { range }) => sum + range.handedOver, 0),
    baseViolations: sweep.baseViolations,
    warnings: [...warnings, ...describeOutcomes(tables.outages)],
    timing: { solveMs: performance.now() - startedMs },
    ...tables,
    ...(columns.length > 0 && { values: sweep.values() }),
  };
  if (!complete) throw stoppedAfter(sweep.done, total, result, settings.signal);
  return result;
}
