// A batch's scenarios beside the same ones as power flows of their own.
import { expect, vi } from 'vitest';
import { loadAddon } from '../../src/addon/loader.js';
import { PowerFlowSolver } from '../../src/index.js';
import { expectClose, orNull } from './expect.js';

export const ALL_BRANCH_AND_BUS = ['buses', 'branches'];

/** From nothing but the network. Undefined if it has no solution. */
export function solo(network, settings = {}) {
  const solver = new PowerFlowSolver(network, settings);
  try {
    return solver.solveSync({ threads: 1 });
  } catch (error) {
    if (error.code !== 'NOT_CONVERGED') throw error;
    return undefined;
  } finally {
    solver.close();
  }
}

export function without(network, { branches = [], generators = [] }) {
  const copy = network.clone();
  for (const id of branches) copy.branches.set(id, { inService: false });
  for (const id of generators) copy.generators.set(id, { inService: false });
  return copy;
}

const unsupplied = (flow) => flow.buses.vmPu.filter(Number.isNaN).length;
const largest = (values) => values.filter(Number.isFinite).reduce((most, value) => Math.max(most, value), -Infinity);
const TOLERANCES = { vmPu: 1e-7, vaDeg: (1e-7 * 180) / Math.PI };

/** Row `k` of a batch's `summaries` and `values` must be `flow`, the same scenario on its own. */
export function expectScenario(summaries, values, k, flow) {
  expect(summaries.status[k] === 'diverged', `whether scenario ${k} diverged`).toBe(flow === undefined);
  for (const [table, { id, ...columns }] of Object.entries(values)) {
    for (const [name, column] of Object.entries(columns)) {
      const expected = flow ? orNull(flow[table][name]) : Array.from(id, () => null);
      expectClose(column.subarray(k * id.length, (k + 1) * id.length), expected, TOLERANCES[name] ?? 1e-3);
    }
  }
  if (!flow) return;
  const { vmPu } = flow.buses;
  expectClose([summaries.minVmPu[k], summaries.maxVmPu[k]], [-largest(vmPu.map((vm) => -vm)), largest(vmPu)], 1e-7);
  const loading = largest(flow.branches.loadingPercent);
  const expected = [flow.lossesMw, loading === -Infinity ? null : loading];
  expectClose([summaries.lossesMw[k], summaries.maxLoadingPercent[k]], expected, 1e-3);
}

/** An outage that splits the grid shows in its own power flow as lost supply, or as a further reference. */
export function isCutOff(network, outage, intact, flow) {
  const islands = (grid, { buses }) => {
    const parent = new Map();
    const find = (bus) => {
      let root = bus;
      while (parent.has(root)) root = parent.get(root);
      if (root !== bus) parent.set(bus, root);
      return root;
    };
    const [from, to, inService] = ['from', 'to', 'inService'].map((name) => grid.branches.column(name));
    for (let row = 0; row < from.length; row++) {
      if (inService[row] && find(from[row]) !== find(to[row])) parent.set(find(from[row]), find(to[row]));
    }
    return new Set(buses.id.filter((_, row) => buses.vmPu[row] > 0).map(find)).size;
  };
  return unsupplied(flow) > unsupplied(intact) || islands(without(network, outage), flow) > islands(network, intact);
}

export async function onEachCpuPath(check) {
  try {
    for (const path of loadAddon().cpuPaths) {
      vi.stubEnv('BUSBAR_CPU', path);
      await check();
    }
  } finally {
    vi.unstubAllEnvs();
  }
}
