// No argument, and no worker's end, may crash the process.
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadAddon } from '../../src/addon/loader.js';
import { packNetwork } from '../../src/addon/pack.js';
import { POWER_FLOW_METHODS } from '../../src/analyses/power-flow/methods.js';
import { POWER_FLOW_SETTINGS } from '../../src/analyses/power-flow/options.js';
import * as api from '../../src/index.js';
import { resolveOptions } from '../../src/options.js';
import { expectClose } from '../support/expect.js';
import { example, root } from '../support/files.js';
import { randomGrid } from '../support/grids.js';

const addon = loadAddon();
const SYNC = { threads: 1, sync: true };
const settings = resolveOptions(POWER_FLOW_SETTINGS, {});
const junk = fc.anything({ withTypedArray: true, withBigInt: true, withNullPrototype: true, maxDepth: 1 });

test('every function of the addon refuses junk with a code', () => {
  const functions = Object.values(addon).filter((value) => typeof value === 'function');
  const check = fc.property(
    fc.constantFrom(...functions),
    junk,
    fc.oneof(junk, fc.constant(SYNC)),
    (call, request, execution) => {
      expect(() => call(request, execution)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    },
  );
  fc.assert(check, { numRuns: 500 });
});

test('a damaged network is refused or solved, and leaves a kept solver sound', () => {
  const packed = packNetwork(randomGrid(5, { size: 12, exotic: true }));
  const places = Object.entries(packed).flatMap(([table, columns]) =>
    Object.keys(columns).map((column) => [table, column]),
  );
  const value = fc.constantFrom(Number.NaN, Infinity, -Infinity, -1, 0, 0.5, 1, 2, 3, 255, 1e300, 1e-300, 2 ** 31);
  const damage = fc.tuple(
    fc.constantFrom(...places),
    fc.constantFrom('cell', 'cell', 'all', 'short', 'junk'),
    fc.nat(),
    value,
    junk,
  );
  const options = fc.record({
    method: fc.constantFrom(...POWER_FLOW_METHODS.map(({ name }) => name)),
    qLimits: fc.boolean(),
    distributedSlack: fc.boolean(),
  });
  const check = fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), options, (damages, chosen) => {
    const solver = addon.createPowerFlowSolver({ settings: { ...settings, ...chosen } });
    const solve = (network) => addon.powerFlow({ network, solver }, SYNC);
    const expected = solve(packed);
    const network = structuredClone(packed);
    for (const [[table, column], how, row, number, other] of damages) {
      const cells = network[table][column];
      if (how === 'cell' && ArrayBuffer.isView(cells)) cells[row % cells.length] = number;
      else
        network[table][column] =
          { short: ArrayBuffer.isView(cells) ? cells.slice(1) : number, junk: other }[how] ?? number;
    }
    try {
      const result = solve(network);
      expect(!result.converged || Number.isFinite(result.maxMismatchPu)).toBe(true);
    } catch (error) {
      expect(['INVALID_ARGUMENT', 'UNSUPPORTED']).toContain(error.code);
    }
    if (chosen.method === 'auto') expectClose(solve(packed).buses.vmPu, expected.buses.vmPu, 1e-6);
  });
  fc.assert(check, { numRuns: 1500 });
});

test('a getter that detaches a column cannot reach freed memory', () => {
  const network = structuredClone(packNetwork(randomGrid(5)));
  const expected = addon.powerFlow({ network, settings }, SYNC);
  const { xPu, rPu } = network.branches;
  Object.defineProperty(network.branches, 'xPu', {
    get: () => structuredClone(rPu, { transfer: [rPu.buffer] }) && xPu,
  });
  expect(addon.powerFlow({ network, settings }, SYNC).buses).toEqual(expected.buses);
  expect(rPu.length).toBe(0);
});

test('every function of the API refuses junk with a BusbarError', () => {
  const network = randomGrid(1);
  const calls = [
    (a, b) => api.powerFlow(a, b),
    (a) => api.powerFlow(network, { method: [a] }),
    (a, b) => new api.PowerFlowSolver(a, b),
    (a) => api.readNetwork([a]),
    (a, b) => api.writeNetwork(a, b),
    (a) => api.writeResult(a, [a]),
    (a) => new api.Network({ baseMva: [a] }),
    (a) => network.addLine(a),
    (a) => network.addGenerator(a),
    (a, b) => network.loads.setColumn(a, b),
  ];
  const check = fc.asyncProperty(fc.constantFrom(...calls), junk, junk, (call, a, b) =>
    expect((async () => call(a, b))())
      .rejects.toBeInstanceOf(api.BusbarError)
      .then(() => {}),
  );
  return fc.assert(check, { numRuns: 500 });
});

test('four workers solve at once, and one may be terminated in mid-solve', async () => {
  const code = `
    const { parentPort, workerData } = require('node:worker_threads');
    import(workerData.api).then(async ({ readNetwork, powerFlow }) => {
      const network = await readNetwork(workerData.example);
      const solve = () => powerFlow(network, { onProgress() {} });
      parentPort.postMessage(await solve());
      while (workerData.endless) await Promise.all([solve(), solve(), solve()]);
    });`;
  const workerData = { api: pathToFileURL(join(root, 'dist', 'index.js')).href, example };
  const expected = await api.powerFlow(await api.readNetwork(example));
  for (let round = 0; round < 3; round++) {
    await Promise.all(
      [true, false, false, false].map(async (endless) => {
        const worker = new Worker(code, { eval: true, workerData: { ...workerData, endless } });
        const [result] = await once(worker, 'message');
        expect(result.buses).toEqual(expected.buses);
        await worker.terminate();
      }),
    );
  }
});
