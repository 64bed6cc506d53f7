import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { LINEAR_SOLVERS } from '../../src/analyses/power-flow/methods.js';
import { generateNetwork, Network, PowerFlowSolver, powerFlow, voltageReport } from '../../src/index.js';
import { expectClose, orNull, rejection } from '../support/expect.js';
import { busbar, scratch } from '../support/files.js';
import { expectBalanced } from '../support/kirchhoff.js';

test.each(['distribution', 'transmission', 'streets'])('%s grids have the size asked for, and solve', async (kind) => {
  for (const buses of [10, 11, 137, 2001]) {
    const grid = await generateNetwork(kind, { buses, seed: buses });
    expect(grid.buses.length).toBe(buses);
    const flow = await powerFlow(grid);
    expect(flow.warnings).toEqual([]);
    expectBalanced(grid, flow);
  }
  const impedances = async (seed) => (await generateNetwork(kind, { buses: 50, seed })).branches.column('rPu');
  expect(await impedances(1)).toEqual(await impedances(1));
  expect(await impedances(1)).not.toEqual(await impedances(2));
});

test('linear methods give the voltage divider', async () => {
  const grid = new Network();
  grid.addGenerator({ bus: grid.addBus({ type: 'reference' }), vmSetPu: 1 });
  grid.branches.add({ from: 1, to: grid.addBus(), rPu: 0.1, xPu: 0.05, shiftDeg: 150 });
  grid.addLoad({ bus: 2, pMw: 50 });
  const divided = 2 / Math.hypot(2.1, 0.05);
  const expected = {
    linear: divided,
    'linear-doubled': divided,
    'linear-real': 2 / 2.125,
    'linear-resistive': 2 / 2.1,
  };
  for (const [method, vmPu] of Object.entries(expected)) {
    const flow = await powerFlow(grid, { method });
    expect(flow.exact).toBe(false);
    expect(flow.maxMismatchPu).toBeGreaterThan(0.01);
    expectClose(flow.buses.vmPu, [1, vmPu], 1e-12);
    expectClose([flow.generators.pMw[0] - flow.lossesMw], [50 * vmPu ** 2], 1e-9);
  }
  expectBalanced(grid, await powerFlow(grid, { method: 'linear-iterative', voltageTolerancePu: 1e-10 }));
  expectBalanced(grid, await powerFlow(grid, { method: 'linear-newton' }));
  expect((await rejection(powerFlow(grid, { method: 'linear', qLimits: true }))).code).toBe('INVALID_ARGUMENT');
});

test.each(LINEAR_SOLVERS)('the linear solver %s agrees with KLU, or says why it cannot', async (linearSolver) => {
  const streets = await generateNetwork('streets', { buses: 500 });
  const national = await generateNetwork('transmission', { buses: 300 });
  for (const [grid, method, refusing] of [
    [streets, 'linear-resistive', /^$/],
    [streets, 'linear', /^cholesky/],
    [streets, 'newton', /^(cholesky|ldlt|cg)/],
    // Cycles alone diverge on a Jacobian with PV buses.
    ...(linearSolver === 'amg' ? [] : [[national, 'newton', /^(cholesky|ldlt|cg)/]]),
  ]) {
    const flow = powerFlow(grid, { method, linearSolver });
    if (refusing.test(linearSolver)) expect((await rejection(flow)).code).toBe('UNSUPPORTED');
    else
      expectClose((await flow).buses.vmPu, (await powerFlow(grid, { method, linearSolver: 'klu' })).buses.vmPu, 1e-8);
  }
});

test('a stalled linear solver is a failure', async () => {
  const grid = await generateNetwork('streets', { buses: 500 });
  const error = await rejection(
    powerFlow(grid, { method: 'linear', linearSolver: 'gmres-ilu0', maxLinearIterations: 2 }),
  );
  expect(error.code).toBe('NOT_CONVERGED');
  expect(error.message).toMatch(/gmres-ilu0 broke down or stalled/);
});

test('a grid solved in parts gives the answer of the whole', async () => {
  const grid = await generateNetwork('distribution', { buses: 180_000 });
  const report = await voltageReport(grid, await powerFlow(grid));
  expect(report.voltageReport.violations / report.voltageReport.customers).toBeCloseTo(0.05, 2);

  const [first, last] = [grid.branches.get(2), grid.branches.get(grid.branches.length)];
  grid.branches.set(900, { inService: false });
  grid.branches.add({ from: first.to, to: last.to, xPu: 1, inService: false });
  grid.branches.set(3, { rPu: 0, xPu: 0 });
  grid.shunts.add({ bus: last.to, bMvar: 0.01 });
  grid.storage.add({ bus: first.to, pMw: 0.02 });
  grid.dcLines.add({ from: first.to, to: last.from, pMw: 0.01 });
  grid.loads.set(7, { pImpedanceShare: 1 });
  grid.addBus();
  const stages = new Set();
  const parts = await powerFlow(grid, { threads: 2, onProgress: ({ stage }) => stages.add(stage) });
  const whole = new PowerFlowSolver(grid).solveSync();
  expect([...stages]).toEqual(['buses']);
  expect(parts.warnings).toEqual(whole.warnings);
  for (const [table, column] of [
    ['buses', 'vmPu'],
    ['generators', 'pMw'],
    ['branches', 'qToMvar'],
    ['dcLines', 'pToMw'],
  ]) {
    expectClose(parts[table][column], orNull(whole[table][column]), 1e-7);
  }
  expectClose((await powerFlow(grid, { threads: 1 })).buses.vaDeg, orNull(parts.buses.vaDeg), 0);

  const stop = new AbortController();
  const cancelled = powerFlow(grid, { signal: stop.signal, onProgress: () => stop.abort() });
  expect((await rejection(cancelled)).code).toBe('CANCELLED');
  vi.stubEnv('BUSBAR_MEMORY_MB', '10');
  const refusals = [await rejection(powerFlow(grid)), await rejection(generateNetwork('streets', { buses: 1e8 }))];
  vi.unstubAllEnvs();
  for (const { message } of refusals) expect(message).toMatch(/needs about \d+ MB, and 0 MB are available/);
}, 60_000);

test('the voltage report measures from the substation and the transformer', async () => {
  const grid = new Network();
  for (const baseKv of [110, 10, 10, 0.4, 0.4, 0.4, 10])
    grid.addBus({ baseKv, type: baseKv > 10 ? 'reference' : 'pq' });
  grid.addGenerator({ bus: 1 });
  for (const [from, to] of [
    [1, 2],
    [2, 3],
    [4, 3],
    [4, 5],
    [4, 6],
    [3, 7],
  ])
    grid.branches.add({ from, to, xPu: 1, isTransformer: from === 1 });
  for (const bus of [4, 5, 6, 7]) grid.addLoad({ id: 10 * bus, bus });
  const flow = { buses: { vmPu: Float64Array.of(1.1, 1, 0.98, 0.97, 0.92, 0.9, 0.905) } };
  const { voltageReport: totals, customers, transformers, substations } = await voltageReport(grid, flow);
  expect(totals).toMatchObject({ customers: 4, violations: 3, substationViolations: 2, transformerViolations: 2 });
  expect([...customers.id].slice(0, 1)).toEqual([60]);
  expectClose(customers.excessPercent, [2.5, 0.5, 0.5], 1e-9);
  expectClose([...transformers.id, ...transformers.customers, ...transformers.violations], [3, 3, 2], 0);
  expectClose([...substations.id, ...substations.worstCustomer], [2, 60], 0);
  const lenient = await voltageReport(grid, flow, { substationDropPercent: 9.8, transformerDropPercent: 8 });
  expect([...lenient.customers.id]).toEqual([60]);
});

test('generate and pf on the command line', () => {
  const file = join(scratch(), 'grid.dat');
  expect(busbar('generate', 'distribution', '--buses', '5000', '--seed', '3', '--out', file).status).toBe(0);
  const { voltageReport: totals, customers } = busbar('pf', file, '--voltage-report', '--json').json;
  expect(customers.id.length).toBe(totals.violations);
  expect(busbar('pf', file, '--transformer-drop', '2').stdout).toMatch(/over 2% from the transformer/);
  expect(busbar('generate', 'town', '--buses', '50', '--out', file).status).toBe(2);
});
