// What a sound network may still have that these settings cannot take.

import { type PackedNetwork, packedBytes } from '../../addon/pack.js';
import { BusbarError, MAX_PROBLEMS, type Problem, problemsError } from '../../errors.js';
import type { ColumnStore } from '../../network/column-store.js';
import { assertFits, SMALL_BYTES } from '../../network/memory.js';
import type { Network } from '../../network/network.js';
import { rowProblem } from '../../network/validate.js';
import { POWER_FLOW_METHODS } from './methods.js';

function rowsInService(
  store: ColumnStore,
  column: string,
  cause: string,
  isFaulty: (row: number) => boolean,
): Problem[] {
  const problems: Problem[] = [];
  for (let row = 0; row < store.length && problems.length < MAX_PROBLEMS; row++) {
    if (isFaulty(row) && store.cell('inService', row) === 1) problems.push(rowProblem(store, row, column, cause));
  }
  return problems;
}

function crossedLimits(store: ColumnStore, lower: string, upper: string): Problem[] {
  const [min, max] = [store.numbers(lower), store.numbers(upper)];
  const isEmpty = (row: number): boolean => min[row] > max[row] || min[row] === Infinity || max[row] === -Infinity;
  return rowsInService(store, lower, `no output lies between ${lower} and ${upper}`, isEmpty);
}

/** kBytesPerBus in native/power_flow/in_parts.cpp. */
const WORK_BYTES_PER_BUS = 450;

/**
 * Refuses a solve whose copy of the network and result cannot fit, and returns the memory left for its work. Only the
 * addon knows how a network splits, so the work is counted here only for a solver that starts on the whole.
 */
export function assertMemory(packed: PackedNetwork, startsOnWhole: boolean): number {
  const [buses, branches] = [packed.buses.count as number, packed.branches.count as number];
  if (buses * WORK_BYTES_PER_BUS < SMALL_BYTES) return Infinity;
  const bytes = packedBytes(packed) + 8 * (3 * buses + 6 * branches) + (startsOnWhole ? WORK_BYTES_PER_BUS * buses : 0);
  return assertFits(Math.max(bytes, SMALL_BYTES), `the power flow of ${buses} buses`);
}

export function assertSolvable(
  network: Network,
  { method, qLimits, distributedSlack }: { method: string; qLimits: boolean; distributedSlack?: boolean },
): void {
  if (
    (qLimits || distributedSlack) &&
    method !== 'dc' &&
    POWER_FLOW_METHODS.some(({ name, exact }) => name === method && !exact)
  ) {
    throw new BusbarError('INVALID_ARGUMENT', `the method ${method} has no reactive limits or distributed slack.`);
  }
  if (method === 'dc') {
    const { store } = network.branches;
    const reactance = store.numbers('xPu');
    const isFaulty = (row: number): boolean => reactance[row] === 0 && store.cell('shiftDeg', row) !== 0;
    const problems = rowsInService(
      store,
      'xPu',
      'the DC approximation cannot take a phase shift without reactance',
      isFaulty,
    );
    if (problems.length > 0) throw problemsError('UNSUPPORTED', problems, 'Solve in AC.');
  } else if (method === 'linear-real' || method === 'linear-resistive') {
    const { store } = network.branches;
    const [resistance, reactance] = [store.numbers('rPu'), store.numbers('xPu')];
    const isFaulty = (row: number): boolean => resistance[row] === 0 && reactance[row] !== 0;
    const problems = rowsInService(store, 'rPu', 'a real-only model cannot take a branch without resistance', isFaulty);
    if (problems.length > 0) throw problemsError('UNSUPPORTED', problems, 'Use the method linear.');
  } else if (qLimits) {
    const problems = [
      ...crossedLimits(network.generators.store, 'qMinMvar', 'qMaxMvar'),
      ...crossedLimits(network.dcLines.store, 'qMinFromMvar', 'qMaxFromMvar'),
      ...crossedLimits(network.dcLines.store, 'qMinToMvar', 'qMaxToMvar'),
    ];
    if (problems.length > 0) throw problemsError('INVALID_NETWORK', problems);
  }
}
