// What a sound network may still have that these settings cannot take.
import { MAX_PROBLEMS, type Problem, problemsError } from '../../errors.js';
import type { ColumnStore } from '../../network/column-store.js';
import type { Network } from '../../network/network.js';
import { rowProblem } from '../../network/validate.js';
import type { ResolvedSettings } from './options.js';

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

export function assertSolvable(
  network: Network,
  { method, qLimits }: Pick<ResolvedSettings, 'qLimits'> & { method: string },
): void {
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
  } else if (qLimits) {
    const problems = [
      ...crossedLimits(network.generators.store, 'qMinMvar', 'qMaxMvar'),
      ...crossedLimits(network.dcLines.store, 'qMinFromMvar', 'qMaxFromMvar'),
      ...crossedLimits(network.dcLines.store, 'qMinToMvar', 'qMaxToMvar'),
    ];
    if (problems.length > 0) throw problemsError('INVALID_NETWORK', problems);
  }
}
