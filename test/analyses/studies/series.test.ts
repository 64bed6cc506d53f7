import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { readNetwork, series } from '../../../src/index.js';
import { expectClose, rejection } from '../../support/expect.js';
import { example, scratch, scratchFile } from '../../support/files.js';
import { gridOf, line, randomGrid, seeded, twoBuses, twoBusVoltages } from '../../support/grids.js';
import { ALL_BRANCH_AND_BUS, expectScenario, onEachCpuPath, solo } from '../../support/scenarios.js';

/** Each load has its own scale at each step, and step 17 has no solution. */
function noisy(network, steps = 45) {
  const random = seeded(5);
  const level = Array.from({ length: steps }, (_, step) => (step === 17 ? 400 : random(0.4, 1.4)));
  const loads = network.loads.length;
  const own = Float64Array.from({ length: steps * loads }, (_, k) => level[Math.floor(k / loads)] * random(0.8, 1.2));
  const [generation, setPoint] = [level.map((value) => Math.min(value, 2)), level.map(() => random(1, 1.02))];
  const at = (step) => {
    const copy = network.clone();
    for (const name of ['pMw', 'qMvar']) {
      copy.loads.setColumn(
        name,
        network.loads.column(name).map((value, row) => value * own[step * loads + row]),
      );
    }
    copy.generators.setColumn(
      'pMw',
      network.generators.column('pMw').map((pMw) => pMw * generation[step]),
    );
    copy.generators.set(1, { vmSetPu: setPoint[step] });
    return copy;
  };
  const values = { 'load.*.scale': own, 'generator.*.scale': generation, 'generator.1.vmSetPu': setPoint };
  return { profiles: { shape: [steps], values }, at, steps };
}

function zipFeeder() {
  const random = seeded(2);
  const buses = Array.from({ length: 31 }, (_, row) => ({ type: row === 0 ? 'reference' : 'pq' }));
  const branches = buses
    .slice(2)
    .map((_, k) => line(1 + Math.floor(random(0, k + 1)), k + 2, { rPu: 0.05, ratingMva: 20 }));
  branches[0].shiftDeg = 150;
  const loads = buses
    .slice(3)
    .map((_, k) => ({ bus: k + 4, pMw: random(0, 3), qMvar: 0.5, pImpedanceShare: 0.2, qCurrentShare: 0.5 }));
  return gridOf({ buses, branches: [...branches, line(7, 7)], loads, generators: [{ bus: 1 }] });
}

function withZip(network) {
  network.loads.setColumn('pCurrentShare', network.loads.column('pMw').fill(0.3));
  network.loads.setColumn('qExponent', network.loads.column('pMw').fill(1.5));
  return network;
}

test.each([
  ['a meshed grid', () => randomGrid(1), {}],
  ['voltage-dependent loads', () => withZip(randomGrid(2)), {}],
  ['ties, storage and a DC line', () => randomGrid(3, { exotic: true }), {}],
  ['reactive limits', () => randomGrid(4), { qLimits: true }],
  ['a distributed slack', () => randomGrid(5), { distributedSlack: true }],
  ['both', () => randomGrid(6), { qLimits: true, distributedSlack: true }],
  ['a feeder by newton', zipFeeder, {}, 'newton'],
  ['a feeder by tensor-dense', zipFeeder, {}, 'tensor-dense'],
  ['a feeder by tensor-sparse', zipFeeder, {}, 'tensor-sparse'],
])('every step equals its own power flow: %s', async (_, make, settings, method = 'auto') => {
  const network = make();
  const { profiles, at, steps } = noisy(network);
  const flows = Array.from({ length: steps }, (_, step) => solo(at(step), settings));
  expect(flows[17]).toBeUndefined();
  await onEachCpuPath(async () => {
    for (const columns of [ALL_BRANCH_AND_BUS, ['generators']]) {
      const result = await series(network, profiles, { ...settings, method, columns });
      for (const [step, flow] of flows.entries()) expectScenario(result.steps, result.values, step, flow);
      if (!settings.qLimits) expect(result.handedOver).toBeLessThanOrEqual(method.startsWith('tensor') ? 0 : 4);
    }
  });
});

test('the thread count changes no bit, and the order of the steps no more than the tolerance', async () => {
  const network = randomGrid(7);
  const random = seeded(1);
  const scale = Array.from({ length: 9000 }, (_, step) => (step % 1000 === 5 ? 90 : random(0.3, 2)));
  const run = (values, threads) => series(network, { values: { 'load.*.scale': values } }, { threads, extremes: true });
  const [one, three, reversed] = [await run(scale, 1), await run(scale, 3), await run(scale.toReversed(), 2)];
  expect([three.steps, three.busExtremes, three.branchExtremes]).toEqual([
    one.steps,
    one.busExtremes,
    one.branchExtremes,
  ]);
  expect(reversed.steps.status.toReversed()).toEqual(one.steps.status);
  expectClose(
    reversed.steps.minVmPu.toReversed().filter(Number.isFinite),
    one.steps.minVmPu.filter(Number.isFinite),
    1e-7,
  );
  expect(one.counts).toEqual({ solved: 8991, islanded: 0, diverged: 9 });
});

test('extremes and violations are those of the kept columns', async () => {
  const network = await readNetwork(example);
  const scale = [0.5, 1, 1.4, 1.5, 30];
  const { values, busExtremes, branchExtremes, steps } = await series(
    network,
    { values: { 'load.*.scale': scale } },
    { extremes: true, columns: 'vmPu,loadingPercent' },
  );
  const over = (column, row, width) => [0, 1, 2, 3].map((step) => column[step * width + row]);
  const [voltages, loadings] = [over(values.buses.vmPu, 8, 9), over(values.branches.loadingPercent, 9, 10)];
  expect([busExtremes.minVmPu[8], busExtremes.maxVmPu[8]]).toEqual([Math.min(...voltages), Math.max(...voltages)]);
  expect(branchExtremes.maxLoadingPercent[9]).toBe(Math.max(...loadings));
  expect(branchExtremes.violations[9]).toBe(2);
  expect(busExtremes.violations[8]).toBe(voltages.filter((vm) => vm < 0.95 || vm > 1.05).length);
  const total = (counts) => counts.reduce((sum, count) => sum + count);
  expect(total(steps.violations)).toBe(total(busExtremes.violations) + total(branchExtremes.violations));
});

test.each(['tensor-dense', 'tensor-sparse'])("%s solves the paper's two buses, with its bounds", async (method) => {
  const network = twoBuses({ pMw: 18, qMvar: 11 }, { rPu: 1, xPu: 0.5 });
  const result = await series(
    network,
    { values: { 'load.*.scale': [1, 1.2] } },
    { method, bounds: true, columns: 'buses' },
  );
  const [vmPu, angle] = [result.values.buses.vmPu[1], (result.values.buses.vaDeg[1] * Math.PI) / 180];
  expectClose([vmPu * Math.cos(angle), vmPu * Math.sin(angle)], [0.62083, 0.02], 1e-6);
  expect(result.steps.status).toEqual(['solved', 'diverged']);
  const product = Math.hypot(1, 0.5) * Math.hypot(0.18, 0.11);
  expectClose(result.steps.solvability, [4 * product, 4.8 * product], 1e-12);
  expectClose(result.steps.contraction, [product / twoBusVoltages(0.18, 0.11, 1, 0.5)[0] ** 2, null], 1e-6);
});

test('auto takes the tensor power flow only where it fits', async () => {
  const profiles = { shape: [2, 3], values: { 'load.*.scale': new Float32Array(6).fill(1) } };
  expect(await series(zipFeeder(), profiles)).toMatchObject({
    method: 'tensor-sparse',
    shape: [2, 3],
    analysis: 'series',
  });
  expect((await series(randomGrid(1), profiles)).method).toBe('newton');
  expect((await rejection(series(randomGrid(1), profiles, { method: 'tensor-dense' }))).code).toBe('UNSUPPORTED');
});

test('a value for one row overrides that for all, scales multiply, and dates give the energy', async () => {
  const network = await readNetwork(example);
  const file = scratchFile(
    'day.csv',
    'time,load.4.pMw,load.*.pMw,load.*.scale,load.4.scale\n2024-01-01 00:00,30,10,2,0.5\n2024-01-01 00:30,30,10,2,0.5\n',
  );
  const result = await series(network, file, { columns: 'vmPu' });
  for (const { id, qMvar } of [...network.loads])
    network.loads.set(id, id === 4 ? { pMw: 30 } : { pMw: 20, qMvar: 2 * qMvar });
  const flow = solo(network);
  expectScenario(result.steps, result.values, 1, flow);
  expect(result.energyLossesMwh).toBeCloseTo(flow.lossesMw, 5);
});

test.each([
  [{ values: { 'load.77.pMw': [1] } }, /no load with id 77/],
  [{ values: { 'load.*.pMaxMw': [1] } }, /the field must be/],
  [{ values: { 'load.*.scale': [1, Number.NaN] } }, /finite/],
  [{ values: { 'generator.1.vmSetPu': [1, -1] } }, /must be positive/],
  [{ shape: [3], values: { 'load.*.scale': [1, 2] } }, /must have 3 values, or 15/],
  [{ values: {} }, /values must be/],
])('%j is refused', async (profiles, message) => {
  await expect(series(await readNetwork(example), profiles)).rejects.toThrow(message);
});

test('streamed columns equal those in memory, and a cancelled study keeps its finished steps', async () => {
  const network = await readNetwork(example);
  const profiles = {
    values: { 'load.*.scale': Float64Array.from({ length: 30000 }, (_, step) => 1 + 0.3 * Math.sin(step)) },
  };
  const kept = await series(network, profiles, { columns: 'vmPu' });
  const folder = scratch();
  const stop = new AbortController();
  const options = { columns: 'vmPu', out: join(folder, 'year.arrow'), threads: 1, signal: stop.signal };
  const error = await rejection(series(network, profiles, { ...options, onProgress: () => stop.abort() }));
  const done = error.result.steps.status.length;
  expect([error.code, error.result.complete, done > 0 && done < 30000]).toEqual(['CANCELLED', false, true]);
  const [steps, buses] = ['year.arrow', 'year.buses.arrow'].map((name) =>
    tableFromIPC(readFileSync(join(folder, name))),
  );
  expect([steps.numRows, buses.get(9 * done - 1).toJSON()]).toMatchObject([done, { step: done - 1, id: 9 }]);
  expectClose(buses.getChild('vmPu').toArray(), kept.values.buses.vmPu.subarray(0, 9 * done), 0);
  expect(readdirSync(folder).length).toBe(2);
});

test('a study that fails leaves no file', async () => {
  const folder = scratch();
  const onChunk = () => Promise.reject(new Error('full'));
  const study = series(
    twoBuses(),
    { values: { 'load.*.scale': [1] } },
    { columns: 'vmPu', out: join(folder, 'a.csv'), onChunk },
  );
  await expect(study).rejects.toThrow('full');
  expect(readdirSync(folder)).toEqual([]);
});
