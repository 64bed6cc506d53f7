import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadAddon } from '../../src/addon/loader.js';
import { FEEDER_METHODS } from '../../src/analyses/feeder/methods.js';
import { lower } from '../../src/feeder/lower.js';
import { powerFlow, qvCurve, sequenceLineType } from '../../src/index.js';
import { expectClose, rejection, sum } from '../support/expect.js';
import { expectSameNodes, feederOf, readScript, tapsOf, voltsAt } from '../support/feeders.js';
import { root } from '../support/files.js';
import { twoBusVoltages } from '../support/grids.js';
import { randomScript } from '../support/random-script.js';

const METHODS = FEEDER_METHODS.map(({ name }) => name);
const [LOADED_PU] = twoBusVoltages(1, 0.4);

/** 10 kV and 1 MVA, so the line is 0.01 + j0.1 pu and the load 1 + j0.4 pu, as in `twoBuses`. */
function twoBusFeeder(more = {}, load = {}) {
  return feederOf({
    sources: [{ name: 'grid', bus: 'a', kv: 10 }],
    lineTypes: [
      sequenceLineType({ name: 'type', r1OhmPerKm: 1, x1OhmPerKm: 10, r0OhmPerKm: 3, x0OhmPerKm: 25, ratingA: 50 }),
    ],
    lines: [{ name: 'ab', from: 'a', to: 'b', type: 'type', lengthKm: 1 }],
    loads: [{ name: 'town', bus: 'b', kv: 10, kw: 1000, kvar: 400, ...load }],
    ...more,
  });
}

describe('known answers', () => {
  test.each(METHODS)('%s gives the closed form of a balanced load, in wye and in delta', async (method) => {
    for (const connection of ['wye', 'delta']) {
      const { nodes, buses, branches, lossesMw } = await powerFlow(twoBusFeeder({}, { connection }), { method });
      expectClose([...nodes.vmPu.subarray(3), buses.vm31Pu[1]], new Array(4).fill(LOADED_PU), 1e-7);
      const amperes = (1000 * Math.hypot(1, 0.4)) / (Math.sqrt(3) * 10 * LOADED_PU);
      expectClose(
        [branches.maxCurrentA[0], branches.loadingPercent[0], 1e6 * lossesMw],
        [amperes, 2 * amperes, 3 * amperes ** 2],
        0.02,
      );
    }
  });

  test.each(JSON.parse(readFileSync(join(root, 'test', 'fixtures', 'opendss-answers.json'), 'utf8')))(
    "seeded feeder $seed has OpenDSS's voltages and taps",
    async ({ seed, taps, ...nodes }) => {
      const result = await powerFlow(await readScript(randomScript(seed, { hasControls: true })));
      expectSameNodes(result.nodes, nodes, 1e-6);
      expect(tapsOf(result)).toEqual(taps);
      expect(sum(result.sources.pMw) + sum(result.generators.pMw) - sum(result.loads.pMw)).toBeCloseTo(
        result.lossesMw,
        6,
      );
    },
  );

  test('every clock number turns the voltage by its hours', async () => {
    for (let clock = 0; clock < 12; clock++) {
      for (const first of ['wye', 'delta']) {
        const second = (first === 'wye') === (clock % 2 === 0) ? 'wye' : 'delta';
        const windings = [
          { bus: 'a', kv: 10, connection: first },
          { bus: 'low', kv: 0.4, connection: second, clock, tapPu: 1.05 },
        ];
        const result = await powerFlow(
          twoBusFeeder({ transformers: [{ name: 't', kva: 400, xPercent: [4], windings }] }),
        );
        for (const phase of [1, 2]) {
          const [volts, degrees] = voltsAt(result, 'low', phase, phase + 1);
          expectClose(
            [volts, Math.cos(((degrees - 30 + 120 * (phase - 1) + 30 * clock) * Math.PI) / 180)],
            [420, 1],
            1e-3,
          );
        }
      }
    }
  });

  test('a load between two phases gives the unbalance of its negative-sequence current', async () => {
    // A conductance g between two phases, behind z1 = z2 = z, leaves V2 / V1 = z g / (1 + z g).
    const { buses } = await powerFlow(twoBusFeeder({}, { bus: 'b.1.2', phases: 1, model: 'impedance', kvar: 0 }));
    expect(buses.unbalancePercent[1]).toBeCloseTo((100 * Math.hypot(0.01, 0.1)) / Math.hypot(1.01, 0.1), 4);
  });
});

describe('methods', () => {
  test('agree on seeded feeders, and the radial ones name a loop', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(1000), async (seed) => {
        const feeder = await readScript(randomScript(seed, { hasControls: true }));
        const expected = await powerFlow(feeder, { method: 'zbus', holdControls: true });
        for (const method of METHODS) {
          const solving = powerFlow(feeder, { method, holdControls: true });
          if (seed % 3 === 0 && ['wirtinger', 'bibc'].includes(method))
            await expect(solving).rejects.toThrow(/line\.e\d+ closes a loop/);
          else expectSameNodes((await solving).nodes, expected.nodes, 1e-6);
        }
      }),
      { numRuns: 12 },
    ));

  test('take steps of their own, and the Newton ones converge quadratically', async () => {
    const load = { connection: 'delta', model: 'zip', zip: [0.2, 0.3, 0.5, 0.1, 0.2, 0.7], kw: 2200 };
    const afterOneStep = new Set();
    for (const method of METHODS.filter((name) => name.startsWith('newton') || name === 'wirtinger')) {
      const { mismatchHistoryPu: history } = await powerFlow(twoBusFeeder({}, load), { method, tolerancePu: 1e-10 });
      if (method !== 'newton-power-complex') afterOneStep.add(history[1].toPrecision(4));
      if (!method.endsWith('complex')) expect(history.at(-1)).toBeLessThan(10 * history.at(-2) ** 2);
      else expect(history.length).toBeGreaterThan(6);
    }
    expect(afterOneStep.size).toBe(6);
  });

  test('auto turns to Newton near the nose, and says so', async () => {
    const feeder = twoBusFeeder({}, { kw: 3155, kvar: 1262 });
    const result = await powerFlow(feeder);
    expect([result.method, result.fallbacks]).toEqual(['newton-current-cartesian', ['newton-current-cartesian']]);
    expect(result.nodes.vmPu[3]).toBeCloseTo(twoBusVoltages(3.155, 1.262)[0], 5);
  });

  test.each([
    [{}, /mismatch is largest at nodes b\.\d/],
    [{ vmMinPu: 0.95, vmLowPu: 0.5 }, /voltage collapses, to 0\.\d+ pu\. Weakest: nodes b\.\d/],
  ])('an overloaded feeder fails, with the load rules %o', async (rules, message) => {
    const error = await rejection(powerFlow(twoBusFeeder({}, { kw: 30_000, ...rules })));
    expect([error.code, error.result.converged]).toEqual(['NOT_CONVERGED', false]);
    expect(error.message).toMatch(message);
  });
});

describe.each(['zbus', 'newton', 'wirtinger'])('generators, by %s', (method) => {
  const solve = (generator) =>
    powerFlow(twoBusFeeder({ generators: [{ name: 'dg', bus: 'b', kv: 10, kw: 0, ...generator }] }), { method });
  const voltageWith = (mvar) => twoBusVoltages(1, 0.4 - mvar)[0];

  test('hold a voltage, or stop at their limit', async () => {
    const free = await solve({ control: 'voltage', vmSetPu: 0.99 });
    expectClose([free.nodes.vmPu[3], voltageWith(free.generators.qMvar[0])], [0.99, 0.99], 1e-7);
    const limited = await solve({ control: 'voltage', maxKvar: 100 });
    expectClose([limited.nodes.vmPu[3], limited.generators.qMvar[0]], [voltageWith(0.1), 0.1], 1e-7);
  });

  test('settle on a volt-var curve that is far steeper than the grid', async () => {
    const { nodes, generators } = await solve({
      control: 'volt-var',
      curve: [
        [0.97, 3000],
        [0.975, 0],
        [1.02, 0],
        [1.03, -3000],
      ],
    });
    const [vmPu, mvar] = [nodes.vmPu[3], generators.qMvar[0]];
    expectClose([vmPu, vmPu], [voltageWith(mvar), 0.975 - (0.005 * mvar) / 3], 1e-7);
  });
});

describe('controls', () => {
  const regulated = (regulator, load) =>
    twoBusFeeder(
      {
        transformers: [
          {
            name: 't',
            kva: 5000,
            xPercent: [0.01],
            windings: [
              { bus: 'b', kv: 10 },
              { bus: 'c', kv: 10 },
            ],
          },
        ],
        regulators: [{ name: 'r', transformer: 't', ptRatio: 10_000 / Math.sqrt(3) / 120, bandV: 1, ...regulator }],
      },
      { bus: 'c', ...load },
    );

  test('a regulator ends in its band, or at its last tap with a warning, or is held', async () => {
    const { regulators, nodes } = await powerFlow(regulated());
    expectClose(
      [regulators.controlledV[0], 120 * nodes.vmPu.at(-1), regulators.tapPu[0] * LOADED_PU * 120],
      [120, 120, 120],
      0.5,
    );
    expect(await powerFlow(regulated({ targetV: 140 }))).toMatchObject({
      regulators: { tap: Float64Array.of(16) },
      warnings: [expect.stringMatching(/no tap left.*regulator r/)],
    });
    expect(tapsOf(await powerFlow(regulated(), { holdControls: true }))).toEqual({ r: 0 });
  });

  test('under reverse power it may go to neutral', async () => {
    const exporting = { kw: -1000 };
    expect(tapsOf(await powerFlow(regulated({ delayS: 90 }, exporting))).r).toBeGreaterThan(0);
    expect(tapsOf(await powerFlow(regulated({ delayS: 90, reverseMode: 'neutral' }, exporting))).r).toBe(0);
  });

  test('a capacitor that overshoots its own band is reported as hunting', async () => {
    const feeder = twoBusFeeder({
      capacitors: [{ name: 'c', bus: 'b', kv: 10, steps: [{ kvar: 900 }] }],
      capacitorControls: [{ name: 'c', capacitor: 'c', element: 'line.ab', by: 'kvar', on: 100, off: -100 }],
    });
    await expect(powerFlow(feeder)).rejects.toThrow(/controls do not settle in 100 rounds/);
    feeder.capacitors.set('c', { steps: [300, 300, 300].map((kvar) => ({ kvar, closed: false })) });
    feeder.capacitorControls.set('c', { off: -200 });
    expect((await powerFlow(feeder)).capacitors.closedSteps[0]).toBe(2);
  });
});

describe('awkward feeders', () => {
  test('a delta with no path at all to earth solves, and says that only its line voltages are firm', async () => {
    const windings = [
      { bus: 'b', kv: 10, connection: 'delta' },
      { bus: 'c', kv: 0.4, connection: 'delta' },
    ];
    const feeder = twoBusFeeder(
      { transformers: [{ name: 't', kva: 1000, xPercent: [5], antiFloatPpm: 0, windings }] },
      { bus: 'c', kv: 0.4, connection: 'delta' },
    );
    for (const method of METHODS) {
      const { buses, warnings } = await powerFlow(feeder, { method });
      expect(buses.vm12Pu[2]).toBeCloseTo(twoBusVoltages(1, 0.4, 0.01, 0.15)[0], 6);
      expect(warnings).toEqual([expect.stringMatching(/Not earthed.*bus c\./)]);
    }
  });

  test('behind an open switch there is no supply, and the load is lost', async () => {
    const feeder = twoBusFeeder({}, { bus: 'c' });
    feeder.lines.add({ name: 'switch', from: 'b', to: 'c', open: [{ terminal: 2 }] });
    const { nodes, lostLoadMw, warnings } = await powerFlow(feeder, { method: 'bibc' });
    expectClose([...nodes.vmPu, lostLoadMw], [1, 1, 1, 1, 1, 1, null, null, null, 1], 1e-9);
    expect(warnings).toEqual(['No supply: nodes c.1, c.2 and c.3.']);
    feeder.lines.set('switch', { open: [] });
    expect((await powerFlow(feeder)).nodes.vmPu[8]).toBeCloseTo(LOADED_PU, 6);
  });

  test('wrong references are listed at once, and a wrong edit changes nothing', async () => {
    const feeder = twoBusFeeder({ regulators: [{ name: 'r', transformer: 'none' }] }, { daily: 'missing' });
    feeder.lines.add({ name: 'x', from: 'b', to: 'c.1.x', phases: 2 });
    expect(() => feeder.lines.set('AB', { lengthKm: -1 })).toThrow(/lengthKm must be a number, at least 0/);
    expect(() => feeder.lines.add({ name: 'AB', from: 'a', to: 'b' })).toThrow(/already/);
    expect((await rejection(powerFlow(feeder))).problems.map(({ message }) => message)).toEqual([
      'line x: "c.1.x" is not a bus with node numbers.',
      'load town: there is no shape "missing".',
      'regulator r: there is no transformer "none".',
    ]);
  });

  test('a singular impedance is named', async () => {
    const ones = [
      [1, 1],
      [1, 1],
    ];
    await expect(
      powerFlow(twoBusFeeder({ reactors: [{ name: 'x', bus: 'b', phases: 2, xOhm: ones }] })),
    ).rejects.toThrow('reactor.x: its impedance is singular.');
  });
});

test('the QV curve of two buses turns where the closed form does', async () => {
  const { marginMvar, criticalVmPu, curve } = await qvCurve(twoBusFeeder(), { bus: 'B' });
  const total = 0.4 + marginMvar;
  expect(0.5 - 0.01 - 0.1 * total).toBeCloseTo(Math.hypot(0.01, 0.1) * Math.hypot(1, total), 6);
  expect(criticalVmPu).toBeCloseTo(Math.sqrt(0.5 - 0.01 - 0.1 * total), 3);
  for (const [k, vmPu] of curve.vmPu.entries()) {
    if (vmPu !== criticalVmPu)
      expect(vmPu).toBeCloseTo(twoBusVoltages(1, 0.4 - curve.qMvar[k])[Number(vmPu < criticalVmPu)], 4);
  }
  expect([curve.vmPu[0] > 1.1, curve.vmPu.at(-1) < 0.2]).toEqual([true, true]);
});

test('a damaged circuit is refused or solved by the addon, and never crashes it', async () => {
  const feeder = await readScript(randomScript(1, { hasControls: true }));
  feeder.generators.add({
    name: 'dg',
    bus: 'b3',
    kv: 12.47,
    kw: 5,
    control: 'volt-var',
    curve: [
      [0.9, 50],
      [1.1, -50],
    ],
  });
  const { packed } = lower(feeder);
  const places = (value, path = []) =>
    typeof value === 'object' && !ArrayBuffer.isView(value)
      ? Object.entries(value ?? {}).flatMap(([key, part]) => places(part, [...path, key]))
      : [path];
  const damage = fc.tuple(
    fc.constantFrom(...places(packed)),
    fc.nat(),
    fc.constantFrom(Number.NaN, Infinity, -2, -1, 0, 1, 2, 3, 40, 1e300),
  );
  const check = fc.property(
    fc.array(damage, { minLength: 1, maxLength: 2 }),
    fc.constantFrom(...METHODS),
    (damages, method) => {
      const copy = structuredClone(packed);
      for (const [path, row, value] of damages) {
        const owner = path.slice(0, -1).reduce((part, key) => part[key], copy);
        const old = owner[path.at(-1)];
        if (ArrayBuffer.isView(old)) old[row % old.length] = value;
        else owner[path.at(-1)] = value;
      }
      const settings = { method, linearSolver: 'auto', tolerancePu: 1e-8, maxIterations: 8, maxControlRounds: 3 };
      try {
        const answer = loadAddon().feederFlow({ feeder: copy, settings, matrices: false }, { threads: 1, sync: true });
        expect(answer.verdict !== 0 || Number.isFinite(answer.maxMismatchPu)).toBe(true);
      } catch (error) {
        expect(error.code).toBe('INVALID_ARGUMENT');
      }
    },
  );
  fc.assert(check, { numRuns: 500 });
});
