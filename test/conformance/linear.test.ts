// Sereeter, 2020, tables 5.4 and 5.5.
import { describe, expect, test } from 'vitest';
import { powerFlow, readNetwork } from '../../src/index.js';
import { hasData, matpowerCase } from '../support/files.js';

function relativeError({ buses: a }, { buses: b }) {
  let [error, norm] = [0, 0];
  for (const [k, vm] of b.vmPu.entries()) {
    error += (a.vmPu[k] - vm) ** 2 + a.vmPu[k] * vm * (((a.vaDeg[k] - b.vaDeg[k]) * Math.PI) / 180) ** 2;
    norm += vm ** 2;
  }
  return Math.sqrt(error / norm);
}

describe.skipIf(!hasData)('linear power flow', () => {
  // The thesis prints 1.70e-6 for case85 and 1.34e-7 for case141; an independent script gives the figures here.
  test.each([
    ['case22', 4, 2.27e-7, 1],
    ['case33bw', 6, 4.36e-7, 2],
    ['case69', 6, 5.76e-7, 2],
    ['case85', 7, 1.39e-6, 2],
    ['case141', 6, 1.37e-7, 1],
  ])('%s', async (name, iterations, error, seeded) => {
    const grid = await readNetwork(matpowerCase(name));
    const iterated = await powerFlow(grid, { method: 'linear-iterative' });
    expect(iterated.iterations).toBe(iterations);
    const newton = (method) => powerFlow(grid, { method, flat: true, tolerancePu: 1e-5 });
    expect(Math.abs(relativeError(iterated, await newton('newton')) / error - 1)).toBeLessThan(0.01);
    expect((await newton('linear-newton')).iterations).toBe(seeded);
  });

  test.each([
    ['linear', 0.9245],
    ['linear-real', 0.9091],
    ['linear-resistive', 0.9454],
  ])('the lowest voltage of case33bw by %s', async (method, lowest) => {
    const { buses } = await powerFlow(await readNetwork(matpowerCase('case33bw')), { method });
    expect(Math.min(...buses.vmPu)).toBeCloseTo(lowest, 4);
  });

  test.each(['case9', 'case30'])('linear-pv reaches the answer of %s', async (name) => {
    const grid = await readNetwork(matpowerCase(name));
    expect(relativeError(await powerFlow(grid, { method: 'linear-pv' }), await powerFlow(grid))).toBeLessThan(2e-4);
  });
});
