// An embedding application must stay alive during every analysis. Turns are counted, and nothing is timed.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../../src/index.js';
import { root, scratchFile } from '../support/files.js';

const grid = (buses) => api.generateNetwork('transmission', { buses });
const profiles = (steps) =>
  scratchFile(
    'load.csv',
    `time,load.*.scale\n${Array.from({ length: steps }, (_, k) => `${k},${0.9 + (k % 7) / 100}\n`).join('')}`,
  );
const feeder = () => api.readFeeder(join(root, 'examples', 'street.dss'));

test.each([
  ['powerFlow', api.powerFlow, async () => [await grid(30_000)]],
  ['series', api.series, async () => [await grid(1000), profiles(400)]],
  ['series', api.series, async () => [await feeder(), profiles(5000)]],
  ['contingencyAnalysis', api.contingencyAnalysis, async () => [await grid(600)]],
  ['sensitivity', api.sensitivity, async () => [await grid(1500), { kind: 'ptdf' }]],
  ['continuation', api.continuation, async () => [await grid(1500)]],
  ['optimalPowerFlow', api.optimalPowerFlow, async () => [await grid(400)]],
  ['dynamicOptimalPowerFlow', api.dynamicOptimalPowerFlow, async () => [await grid(100), profiles(6)]],
])('the event loop turns during %s', async (_, analysis, prepare) => {
  const args = await prepare();
  // Reading a file takes a few dozen turns, so only an analysis off this thread leaves room for hundreds.
  let [turns, isRunning] = [0, true];
  const turn = () => isRunning && ++turns && setImmediate(turn);
  setImmediate(turn);
  await analysis(...args).finally(() => {
    isRunning = false;
  });
  expect(turns).toBeGreaterThan(100);
});
