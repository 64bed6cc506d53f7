// Every exact power-flow method beside the others and beside MATPOWER's, and the default on the largest public cases.
import { join } from 'node:path';
import { compareMethods, PowerFlowSolver, powerFlow, readNetwork } from '../../dist/index.js';
import { ensureSystemFor } from '../../scripts/lib/system.mjs';
import { assertAgreement, bestOf, dataPath, digits, ratio, table } from '../lib/measure.mjs';
import { installPeers, runPeer } from '../lib/peers.mjs';

const CASES = ['case1197', 'case1354pegase', 'case2869pegase', 'case9241pegase', 'case_ACTIVSg10k'];
const LARGEST = ['case_ACTIVSg25k', 'case_ACTIVSg70k', 'case_SyntheticUSA'];
const RUNS = 9;
const IN_MATPOWER = {
  newton: 'NR',
  'newton-rectangular': 'NR-SC',
  'newton-current-polar': 'NR-IP',
  'newton-current-cartesian': 'NR-IC',
  'fast-decoupled-xb': 'FDXB',
  'fast-decoupled-bx': 'FDBX',
};
const RADIAL_IN_MATPOWER = { zbus: 'ZG', sweep: 'PQSUM' };

const fileOf = (name) => dataPath('data', 'matpower', `${name}.m`);

function solveOnce(network, settings) {
  const solver = new PowerFlowSolver(network, settings);
  const result = solver.solveSync({ threads: 1 });
  solver.close();
  return result;
}

/** By method: the best time and the result, or why there is none. */
async function timeMethods(network, flat) {
  const { methods } = await compareMethods(network, { flat, repeats: 1, threads: 1, maxIterations: 500 });
  const timed = {};
  for (const [row, method] of methods.method.entries()) {
    const status = methods.status[row];
    if (status === 'solved' && methods.errorPu[row] < 1e-6) timed[method] = { ms: Infinity };
    else if (status !== 'approximated') timed[method] = { cell: status === 'declined' ? 'declines' : 'fails' };
  }
  // In rounds, so that a slow moment of the machine falls on all alike.
  for (let run = 0; run < RUNS; run++) {
    for (const [method, best] of Object.entries(timed)) {
      if (best.cell) continue;
      const trial = await bestOf(1, () => solveOnce(network, { method, flat, maxIterations: 500 }));
      if (trial.ms < best.ms) timed[method] = trial;
    }
  }
  return timed;
}

function sideBySide(byCase) {
  const cell = ({ cell: why, ms, value }) => why ?? `${digits(ms)} (${value.iterations}/${value.factorizations})`;
  const methods = Object.keys(byCase[0]).filter((method) =>
    byCase.every((timed) => method in timed && timed[method].value?.exact !== false),
  );
  const rows = methods.map((method) => [`\`${method}\``, ...byCase.map((timed) => cell(timed[method]))]);
  const lag = (timed) => (timed.auto.ms / Math.min(...Object.values(timed).map(({ ms }) => ms ?? Infinity))).toFixed(2);
  return table(['method', ...CASES], [...rows, ['`auto` over the fastest', ...byCase.map(lag)]]);
}

function besideMatpower(byCase) {
  const all = { ...IN_MATPOWER, ...RADIAL_IN_MATPOWER };
  const columns = CASES.map((name, k) => {
    const shared = Object.entries(all).filter(([method]) => byCase[k][method].value);
    const peer = runPeer('methods.py', { file: fileOf(name), algorithms: shared.map(([, algorithm]) => algorithm) });
    return Object.entries(all).map(([method, algorithm]) => {
      const [ours, theirs] = [byCase[k][method], peer[algorithm]];
      if (!ours.value || !theirs) return ours.cell ?? 'MATPOWER fails';
      // MATPOWER stops on the mismatch alone, which on case1197's base leaves up to 3e-5 pu.
      assertAgreement(`${name} by ${method}`, ours.value.buses.vmPu, theirs.vmPu, 1e-4);
      return `${digits(theirs.ms)} (${ratio(theirs.ms, ours.ms)})`;
    });
  });
  const rows = Object.entries(all).map(([method, algorithm], row) => [
    `\`${method}\`, ${algorithm}`,
    ...columns.map((cells) => cells[row]),
  ]);
  return table(['method', ...CASES], rows);
}

async function largestFromFlat() {
  const { folder } = runPeer('methods.py', {});
  const rows = [];
  for (const name of LARGEST) {
    const network = await readNetwork(join(folder, `${name}.m`));
    const { ms, value } = await bestOf(3, () => solveOnce(network, { flat: true }));
    const stored = await powerFlow(network, { method: 'newton' });
    assertAgreement(`${name} from flat`, value.buses.vmPu, stored.buses.vmPu, 1e-6);
    rows.push([name, digits(ms), value.start, value.iterations, value.factorizations]);
  }
  return table(['case', 'ms', 'start', 'iterations', 'factorizations'], rows);
}

export default async function measure() {
  installPeers('matpower');
  ensureSystemFor('octave');
  const [stored, flat] = [[], []];
  for (const name of CASES) {
    const network = await readNetwork(fileOf(name));
    stored.push(await timeMethods(network, false));
    flat.push(await timeMethods(network, true));
  }
  return {
    stored: sideBySide(stored),
    flat: sideBySide(flat),
    matpower: besideMatpower(stored),
    largest: await largestFromFlat(),
  };
}
