import { expect, test } from 'vitest';
import { continuation } from '../../../src/index.js';
import { expectClose } from '../../support/expect.js';
import { gridOf, line, randomGrid, twoBuses, twoBusVoltages } from '../../support/grids.js';
import { solo } from '../../support/scenarios.js';

/** Where the two solutions for a load (p, q) behind (r, x) meet. */
const noseOf = (p, q, r = 0.01, x = 0.1) => 0.5 / (r * p + x * q + Math.hypot(r, x) * Math.hypot(p, q));

test('both halves of the curve of two buses lie on its closed form', async () => {
  const result = await continuation(twoBuses(), { fullCurve: true });
  expect(result).toMatchObject({ analysis: 'continuation', nose: 'saddle-node' });
  expectClose([result.maxLoadFactor, result.maxLoadMw / 100], [noseOf(1, 0.4), noseOf(1, 0.4)], 1e-7);
  expect([...result.weakestBuses.id]).toEqual([2]);
  const { loadFactor, minVmPu } = result.curve;
  const top = loadFactor.indexOf(result.maxLoadFactor);
  for (const [k, factor] of loadFactor.entries()) {
    if (result.maxLoadFactor - factor > 1e-3)
      expect(minVmPu[k]).toBeCloseTo(twoBusVoltages(factor, 0.4 * factor)[k < top ? 0 : 1], 5);
  }
  expect(loadFactor.at(-1)).toBeLessThanOrEqual(1);
});

test('a network that is loaded past its nose has a factor below 1', async () => {
  const result = await continuation(twoBuses({ pMw: 1000, qMvar: 400 }));
  expect(result.maxLoadFactor).toBeCloseTo(noseOf(10, 4), 7);
});

test('a target gives the direction', async () => {
  const { maxLoadFactor } = await continuation(twoBuses(), { target: twoBuses({ qMvar: 90 }) });
  expect(noseOf(1, 0.4 + 0.5 * (maxLoadFactor - 1))).toBeCloseTo(1, 6);
  await expect(continuation(twoBuses(), { target: twoBuses() })).rejects.toThrow(/changes no power/);
});

// A condenser at the load of a lossless line gives Q = (1 - cos d) / x while P = sin d / x.
test.each([
  [200, 'saddle-node'],
  [800, 'reactive-limit'],
])('a limit of %i Mvar ends in a %s', async (qMaxMvar, nose) => {
  const network = gridOf({
    buses: [{ type: 'reference' }, { type: 'pv' }],
    branches: [line(1, 2, { rPu: 0 })],
    generators: [{ bus: 1 }, { bus: 2, qMaxMvar }],
    loads: [{ bus: 2, pMw: 100 }],
  });
  const result = await continuation(network, { qLimits: true });
  const atLimit = 10 * Math.sqrt(1 - (1 - qMaxMvar / 1000) ** 2);
  expect([result.nose, result.events.limit[0], result.events.bus[0]]).toEqual([nose, 'upper', 2]);
  const expected = nose === 'reactive-limit' ? atLimit : 10 * Math.sqrt(0.25 + qMaxMvar / 1000);
  expectClose([result.events.loadFactor[0], result.maxLoadFactor], [atLimit, expected], 1e-5);
});

test.each([{}, { qLimits: true }, { distributedSlack: true }])(
  'the power flow fails just past the nose with %j',
  async (settings) => {
    for (const seed of [1, 2, 3]) {
      const network = randomGrid(seed, { exotic: seed === 3 });
      const loads = [...network.loads.column('id')].slice(4, 14);
      const { maxLoadFactor } = await continuation(network, { ...settings, loads });
      const at = (factor) => {
        const copy = network.clone();
        for (const id of loads)
          copy.loads.set(id, { pMw: factor * copy.loads.get(id).pMw, qMvar: factor * copy.loads.get(id).qMvar });
        return solo(copy, settings) !== undefined;
      };
      expect([at(0.99 * maxLoadFactor), at(1.001 * maxLoadFactor)]).toEqual([true, false]);
    }
  },
);
