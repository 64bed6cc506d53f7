// The rules of "Awkward grids" in docs/power-flow.md, row by row.
import { describe, expect, test } from 'vitest';
import { powerFlow } from '../../src/index.js';
import { expectClose, rejection, sum } from '../support/expect.js';
import { gridOf, line, randomGrid, twoBuses, twoBusVoltages } from '../support/grids.js';
import { expectBalanced, expectWithinQLimits } from '../support/kirchhoff.js';

const [LOADED_PU] = twoBusVoltages(1, 0.4);

async function solve(network, options = {}) {
  const result = await powerFlow(network, options);
  expectBalanced(network, result);
  return { ...result, said: result.warnings.join('\n') };
}

/** `twoBuses`, and beside it buses 3 and 4 with the same line and load. */
function withSecondIsland(bus3, generators) {
  const network = twoBuses();
  network.addBus(bus3);
  network.addBus({});
  network.branches.add(line(3, 4));
  network.addLoad({ bus: 4, pMw: 100, qMvar: 40 });
  for (const generator of generators) network.generators.add(generator);
  return network;
}

describe('islands and references', () => {
  test('each island is solved with its own reference', async () => {
    const { buses, said } = await solve(withSecondIsland({ type: 'reference', vaDeg: 40 }, [{ bus: 3 }]), {
      flat: true,
    });
    expectClose(buses.vmPu, [1, LOADED_PU, 1, LOADED_PU], 1e-9);
    expectClose(buses.vaDeg.subarray(2), [40, 40 + buses.vaDeg[1]], 1e-7);
    expect(said).toBe('');
  });

  test('without a reference, the running generator with the largest Pmax becomes one', async () => {
    const generators = [
      { bus: 3, pMaxMw: 10, pMw: 0 },
      { bus: 4, pMaxMw: 900, inService: false },
      { bus: 3, pMaxMw: 200 },
    ];
    const result = await solve(withSecondIsland({ type: 'pv' }, generators));
    expectClose(result.buses.vmPu, [1, LOADED_PU, 1, LOADED_PU], 1e-9);
    expectClose(result.generators.pMw.subarray(1), [0, 0, result.generators.pMw[0]], 1e-6);
    expect(result.said).toMatch(/Made the reference.*bus 3\./);
  });

  test('a reference whose generators are off gives way', async () => {
    const network = twoBuses();
    network.generators.set(1, { inService: false });
    network.addGenerator({ bus: 2, vmSetPu: 1.03 });
    const { buses, generators, said } = await solve(network);
    expectClose([...buses.vmPu, ...generators.pMw], [1.03, 1.03, 0, 100], 1e-7);
    expect(said).toMatch(/Made the reference.*bus 2\.\nNot used as a reference.*bus 1\./);
  });

  test.each(['auto', 'newton', 'dc'])('an island without a generator has no supply, by %s', async (method) => {
    const result = await powerFlow(withSecondIsland({ type: 'reference' }, []), { method });
    expectClose(result.buses.vmPu, [1, method === 'dc' ? 1 : LOADED_PU, null, null], 1e-9);
    expect([result.lostLoadMw, result.branches.pFromMw[1]]).toEqual([100, 0]);
    expect(result.warnings).toEqual([expect.stringMatching(/No supply.*buses 3 and 4\. 100 MW of load is lost/)]);
  });

  test('an isolated bus is cut off with its branches and generators', async () => {
    const network = twoBuses();
    network.addBus({ type: 'isolated' });
    network.branches.add(line(2, 3, { bPu: 0.5 }));
    network.generators.add({ bus: 3, pMw: 50 });
    network.addLoad({ bus: 3, pMw: 7 });
    const result = await solve(network);
    expectClose(result.buses.vmPu, [1, LOADED_PU, null], 1e-9);
    expect([result.lostLoadMw, result.generators.pMw[1]]).toEqual([7, 0]);
  });

  test('several references in one island each hold magnitude and angle', async () => {
    const network = twoBuses();
    network.addBus({ type: 'reference', vaDeg: -3 });
    network.addGenerator({ bus: 3, vmSetPu: 1.02 });
    network.branches.add(line(2, 3));
    for (const options of [{}, { flat: true }, { distributedSlack: true }]) {
      const { buses, said } = await solve(network, options);
      expectClose([buses.vmPu[0], buses.vaDeg[0], buses.vmPu[2], buses.vaDeg[2]], [1, 0, 1.02, -3], 1e-10);
      expect(said).toMatch(/Several references.*buses 1 and 3/);
    }
  });
});

describe('generators', () => {
  test('a PV bus whose generators are off is a PQ bus', async () => {
    const network = twoBuses();
    network.addGenerator({ bus: 2, vmSetPu: 1.05, pMw: 30, inService: false });
    const { buses, generators, said } = await solve(network);
    expectClose([buses.vmPu[1], generators.pMw[1], generators.qMvar[1]], [LOADED_PU, 0, 0], 1e-9);
    expect(said).toMatch(/PV solved as PQ.*bus 2/);
  });

  test('a generator on a PQ bus is a fixed injection', async () => {
    const network = twoBuses();
    network.generators.add({ bus: 2, vmSetPu: 1.05, pMw: 30, qMvar: 10 });
    const { buses, generators, said } = await solve(network, { distributedSlack: true });
    expectClose([buses.vmPu[1], generators.pMw[1], generators.qMvar[1]], [twoBusVoltages(0.7, 0.3)[0], 30, 10], 1e-9);
    expect(said).toMatch(/Generator on a PQ bus.*bus 2/);
  });

  test('of differing set points the last is held', async () => {
    const network = twoBuses();
    for (const vmSetPu of [1.01, 0.99]) network.addGenerator({ bus: 2, vmSetPu });
    const { buses, said } = await solve(network);
    expect(buses.vmPu[1]).toBeCloseTo(0.99, 10);
    expect(said).toMatch(/set points differ.*bus 2/);
  });
});

describe('branches without impedance', () => {
  function split(branch = {}) {
    const network = twoBuses();
    network.addBus({});
    network.loads.set(1, { bus: 3 });
    network.branches.add({ from: 2, to: 3, ...branch });
    return network;
  }

  test('share one voltage and report their flow', async () => {
    const { buses, branches, said } = await solve(split({ ratingMva: 200 }));
    expectClose(buses.vmPu, [1, LOADED_PU, LOADED_PU], 1e-9);
    expectClose(
      [branches.pFromMw[1], branches.qToMvar[1], branches.loadingPercent[1]],
      [100, -40, Math.hypot(100, 40) / 2],
      1e-6,
    );
    expect(said).toMatch(/without impedance.*buses 2 and 3/);
  });

  test.each(['auto', 'dc'])('share equally in parallel, by %s', async (method) => {
    const network = split();
    network.branches.add({ from: 3, to: 2 });
    network.branches.add(line(2, 3));
    expectClose((await powerFlow(network, { method })).branches.pFromMw.subarray(1), [50, -50, 0], 1e-6);
  });

  test('join a generator to the reference', async () => {
    const network = twoBuses();
    network.addGenerator({ bus: network.addBus({}), vmSetPu: 1, pMw: 25 });
    network.branches.add({ from: 3, to: 1 });
    expect((await solve(network)).branches.pFromMw[1]).toBeCloseTo(25, 6);
  });

  test('a resistance alone is a tie in DC', async () => {
    const { buses, branches } = await powerFlow(split({ rPu: 0.01 }), { method: 'dc' });
    expectClose([buses.vaDeg[2], branches.pFromMw[1]], [(-0.1 * 180) / Math.PI, 100], 1e-9);
  });

  test('with a tap they are refused', async () => {
    expect(await rejection(powerFlow(split({ tapRatio: 1.05 })))).toMatchObject({
      code: 'INVALID_NETWORK',
      problems: [{ row: 1 }],
    });
  });

  test.each([1e-7, 1e-9, 2e-10, 1e-13, 1e-300])(
    'an impedance of %d pu is solved to its rounding floor',
    async (xPu) => {
      for (const options of [{}, { method: 'newton' }, { distributedSlack: true }]) {
        const { buses, branches } = await powerFlow(split({ xPu }), { ...options, tolerancePu: 1e-10 });
        expectClose(buses.vmPu, [1, LOADED_PU, LOADED_PU], 1e-6);
        expect(branches.pFromMw[1]).toBeCloseTo(100, 2);
      }
    },
  );
});

describe('DC lines', () => {
  function linked(more = {}) {
    const network = withSecondIsland({ type: 'reference' }, [{ bus: 3 }]);
    network.dcLines.add({
      from: 2,
      to: 4,
      pMw: 50,
      lossMw: 1,
      lossShare: 0.02,
      qFromMvar: -5,
      qToMvar: 10,
      vmSetToPu: 1.01,
      ...more,
    });
    return network;
  }

  test('give their scheduled P and Q at both ends', async () => {
    const { buses, dcLines } = await solve(linked());
    expectClose(buses.vmPu, [1, twoBusVoltages(1.5, 0.45)[0], 1, twoBusVoltages(0.52, 0.3)[0]], 1e-9);
    expectClose([...dcLines.pFromMw, ...dcLines.pToMw, ...dcLines.qToMvar], [50, -48, -10], 1e-9);
  });

  test('hold a voltage where asked, within their limits', async () => {
    expect((await solve(linked({ holdsToVoltage: true }))).buses.vmPu[3]).toBeCloseTo(1.01, 10);
    const { buses } = await solve(linked({ holdsToVoltage: true, qMaxToMvar: 20 }), { qLimits: true });
    expect(buses.vmPu[3]).toBeCloseTo(twoBusVoltages(0.52, 0.2)[0], 8);
  });

  test('carry nothing to an island without supply', async () => {
    const network = linked();
    network.generators.set(2, { inService: false });
    const { dcLines, said } = await solve(network);
    expect([...dcLines.pFromMw]).toEqual([0]);
    expect(said).toMatch(/DC line carries nothing.*buses 2 and 4/);
  });
});

describe.each([false, true])('unusual data is solved as given, with flat %s', (flat) => {
  test.each([
    [-0.01, 0.1],
    [0.01, -0.1],
    [0.05, 0],
  ])('r = %d, x = %d', async (rPu, xPu) => {
    const { buses } = await solve(twoBuses({}, { rPu, xPu }), { flat });
    expect(buses.vmPu[1]).toBeCloseTo(twoBusVoltages(1, 0.4, rPu, xPu)[0], 8);
  });

  test.each([30, -30, 150, 180, 330])('parallel transformers that shift by %d degrees', async (shiftDeg) => {
    const plain = await solve(twoBuses());
    const network = twoBuses({}, { rPu: 0.02, xPu: 0.2, shiftDeg });
    network.branches.add(line(2, 1, { rPu: 0.02, xPu: 0.2, shiftDeg: 360 - shiftDeg }));
    for (const method of ['auto', 'newton']) {
      const { buses } = await solve(network, { flat, method });
      expect(buses.vmPu[1]).toBeCloseTo(LOADED_PU, 8);
      expect(Math.cos(((buses.vaDeg[1] - plain.buses.vaDeg[1] + shiftDeg) * Math.PI) / 180)).toBeCloseTo(1, 12);
    }
  });

  test.each([1e-3, 1, 1e4, 1e9])('a base of %d MVA, with sparse and huge ids and no base kV', async (baseMva) => {
    const [source, town] = [2 ** 53 - 1, 2 ** 32];
    const network = gridOf({
      baseMva,
      buses: [{ id: town }, { id: source, type: 'reference' }],
      branches: [line(source, town, { rPu: 1e-4 * baseMva, xPu: 1e-3 * baseMva })],
      generators: [{ bus: source }],
      loads: [{ bus: town, pMw: 100, qMvar: 40 }],
    });
    const { buses } = await powerFlow(network, { flat });
    expect([...buses.id]).toEqual([town, source]);
    expectClose(buses.vmPu, [LOADED_PU, 1], 1e-7);
  });
});

describe('reactive limits', () => {
  test('a bus at its limit is a PQ bus there, and the reference is not limited', async () => {
    const network = twoBuses();
    network.generators.set(1, { qMaxMvar: 1 });
    network.addGenerator({ bus: 2, vmSetPu: 1.02, qMaxMvar: 4 });
    network.addGenerator({ bus: 2, vmSetPu: 1.02, qMinMvar: 0, qMaxMvar: 11 });
    const { buses, generators, said } = await solve(network, { qLimits: true });
    expectClose([...buses.vmPu, ...generators.qMvar.subarray(1)], [1, twoBusVoltages(1, 0.25)[0], 4, 11], 1e-8);
    expect(generators.qMvar[0]).toBeGreaterThan(25);
    expect(said).toMatch(/reactive limit.*bus 2/);
  });

  test('a bus is released once its neighbour has given up', async () => {
    const network = twoBuses({ pMw: 10, qMvar: 0 });
    network.addGenerator({ bus: 2, vmSetPu: 1.05, qMinMvar: -5, qMaxMvar: 5 });
    network.addGenerator({ bus: network.addBus({}), vmSetPu: 1, qMinMvar: -30, qMaxMvar: 30 });
    network.branches.add(line(2, 3));
    const result = await solve(network, { qLimits: true });
    expectWithinQLimits(network, result);
    expectClose([result.generators.qMvar[1], result.buses.vmPu[2]], [5, 1], 1e-8);
  });

  test('hold on seeded grids, with a distributed slack too', async () => {
    for (let seed = 0; seed < 40; seed++) {
      const network = randomGrid(seed);
      expectWithinQLimits(network, await solve(network, { qLimits: true, distributedSlack: seed % 2 === 1 }));
    }
  });

  test('a load that only unlimited support can carry is a failure', async () => {
    const network = twoBuses({ pMw: 600, qMvar: 200 });
    network.addGenerator({ bus: 2, vmSetPu: 1, qMaxMvar: 10 });
    await solve(network);
    const error = await rejection(powerFlow(network, { qLimits: true }));
    expect(error).toMatchObject({ code: 'NOT_CONVERGED', weakestBuses: [{ id: 2 }] });
    expect(error.message).toMatch(/without reactive limits, but none within them at bus 2/);
  });
});

describe('distributed slack', () => {
  test.each(['auto', 'newton', 'dc'])('shares by weight, else by Pmax, in each island, by %s', async (method) => {
    const network = withSecondIsland({ type: 'reference' }, [{ bus: 3, pMaxMw: 100 }]);
    network.generators.set(1, { pMw: 10, slackWeight: 1 });
    network.addGenerator({ bus: 2, vmSetPu: 1, pMw: 20, slackWeight: 3 });
    network.addGenerator({ bus: 4, vmSetPu: 1, pMaxMw: 400 });
    const { generators, lossesMw } = await powerFlow(network, { method, distributedSlack: true });
    const [a, b, c, d] = generators.pMw;
    expectClose([(c - 20) / (a - 10), d / b, sum(generators.pMw)], [3, 4, 200 + lossesMw], 1e-5);
  });
});

describe('heavy load', () => {
  // The nose of twoBuses, where the biquadratic's root vanishes.
  const nose = 0.5 / (0.01 + 0.04 + Math.hypot(0.01, 0.1) * Math.hypot(1, 0.4));
  const loaded = (factor) => twoBuses({ pMw: 100 * factor, qMvar: 40 * factor });

  test('is solved just below the nose', async () => {
    const { buses } = await solve(loaded(0.9999 * nose));
    expect(buses.vmPu[1]).toBeCloseTo(twoBusVoltages(0.9999 * nose, 0.4 * 0.9999 * nose)[0], 6);
  });

  test.each([1.001, 2, 1000])(
    'fails at %d times the nose, naming the weakest bus and what the grid carries',
    async (factor) => {
      const network = loaded(factor * nose);
      network.addLoad({ bus: network.addBus({}), pMw: 1 });
      network.branches.add(line(1, 3));
      const error = await rejection(powerFlow(network));
      expect([error.code, error.weakestBuses[0].id, error.result.converged]).toEqual(['NOT_CONVERGED', 2, false]);
      expect((Number(/about ([\d.]+)%/.exec(error.message)[1]) * factor) / 100).toBeCloseTo(1, 1);
    },
  );

  test('stored voltages at the low solution do not mislead the default', async () => {
    const [high, low] = twoBusVoltages(2, 0.8);
    const network = loaded(2);
    network.addBus({ vaDeg: 1 });
    network.branches.add(line(1, 3));
    network.buses.set(2, { vmPu: low, vaDeg: -55 });
    expect((await solve(network, { method: 'newton' })).buses.vmPu[1]).toBeCloseTo(low, 7);
    const result = await solve(network);
    expect(result.buses.vmPu[1]).toBeCloseTo(high, 7);
    expect([result.start, result.fallbacks]).toEqual(['no-load', ['no-load']]);
  });
});
