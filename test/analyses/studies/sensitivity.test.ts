import { expect, test } from 'vitest';
import { sensitivity } from '../../../src/index.js';
import { expectClose, orNull, rejection } from '../../support/expect.js';
import { gridOf, randomGrid } from '../../support/grids.js';
import { solo, without } from '../../support/scenarios.js';
import { sixBuses } from '../../support/textbook.js';

const column = ({ values }, k) => values.map((row) => row[k]);
const flat = ({ values }) => values.flatMap((row) => [...row]);
const change = (after, before, per) => Array.from(after, (value, row) => (value - before[row]) / per);

/** The five buses of Ronellenfitsch, Timme and Witthaut (2017), in their line directions. */
function paperGrid() {
  const lines = [
    [1, 2, 0.0281],
    [1, 4, 0.0304],
    [1, 5, 0.0064],
    [2, 3, 0.0108],
    [3, 4, 0.0297],
    [5, 4, 0.0297],
  ];
  return gridOf({
    buses: [{}, {}, {}, { type: 'reference' }, {}],
    branches: lines.map(([from, to, xPu]) => ({ from, to, xPu })),
    generators: [{ bus: 4 }],
  });
}

function awkward(seed, exotic = false) {
  const network = randomGrid(seed, { exotic });
  network.branches.add({ ...network.branches.get(3), id: 900, xPu: 0.05 });
  network.branches.add({ from: 4, to: 9, xPu: -0.4 });
  network.branches.add({ from: 5, to: network.addBus({}), xPu: 0.1, inService: false });
  if (exotic)
    for (const [from, to] of [
      [6, 7],
      [7, 8],
      [8, 6],
      [10, 11],
    ])
      network.branches.add({ from, to });
  return network;
}

test.each(['nodal', 'dual', 'dual-qr'])(
  "%s gives the flows and outage factors of the paper's example",
  async (method) => {
    const ptdf = await sensitivity(paperGrid(), { kind: 'ptdf', method, slackBus: 1, columns: [4] });
    expectClose(column(ptdf, 0), [-0.19392, -0.43759, -0.3685, -0.19392, -0.19392, -0.3685], 1e-5);
    const lodf = await sensitivity(paperGrid(), { kind: 'lodf', method });
    expectClose(column(lodf, 0), [-1, 0.54286, 0.45714, -1, -1, 0.45714], 1e-5);
  },
);

test.each(['ptdf', 'lodf'])('dual and nodal %s agree with negative reactances and parallel lines', async (kind) => {
  for (const seed of [1, 2, 3]) {
    const [nodal, dual] = await Promise.all(
      ['nodal', 'dual'].map((method) => sensitivity(awkward(seed), { kind, method })),
    );
    expectClose(flat(dual), orNull(flat(nodal)), 1e-9);
  }
  expect((await rejection(sensitivity(awkward(1), { kind, method: 'dual-qr' }))).code).toBe('UNSUPPORTED');
});

test.each([
  [false, false],
  [true, false],
  [false, true],
])('factors are changes of the DC power flow (ties %s, shared slack %s)', async (exotic, distributedSlack) => {
  const network = awkward(4, exotic);
  const flows = (grid) => solo(grid, { method: 'dc', distributedSlack }).branches.pFromMw;
  const before = flows(network);
  const ptdf = await sensitivity(network, { kind: 'ptdf', distributedSlack });
  expect(ptdf.method).toBe(exotic ? 'dual' : 'nodal');
  for (const [k, bus] of ptdf.columns.entries()) {
    const copy = network.clone();
    copy.addLoad({ bus, pMw: -1 });
    expectClose(column(ptdf, k), change(flows(copy), before, 1), 1e-8);
  }
  const lodf = await sensitivity(network, { kind: 'lodf' });
  expect(lodf.islanding.length).toBeGreaterThan(0);
  for (const [k, id] of lodf.columns.entries()) {
    if (lodf.islanding.includes(id)) expect(column(lodf, k).filter(Number.isFinite)).toEqual([-1]);
    else
      expectClose(
        column(lodf, k).map((factor) => factor * before[k]),
        change(flows(without(network, { branches: [id] })), before, 1),
        1e-6,
      );
  }
});

test('closing switches by updates equals the factors of the closed grid', async () => {
  const options = { kind: 'ptdf', method: 'dual' };
  const updated = await sensitivity(without(paperGrid(), { branches: [2, 4] }), { ...options, close: [2, 4] });
  expectClose(flat(updated), flat(await sensitivity(paperGrid(), options)), 1e-12);
});

test('a transfer splits into scheduled and loop flow', async () => {
  const split = await sensitivity(paperGrid(), { kind: 'loop-flow', path: [4, 5, 1] });
  expect(column(split, 0)).toEqual([0, 0, -1, 0, 0, -1]);
  expectClose(column(split, 1), [-0.19392, -0.43759, 0.6315, -0.19392, -0.19392, 0.6315], 1e-5);
});

test('a hot start gives the AC slopes of a lossless grid whose voltages are all held', async () => {
  const network = paperGrid();
  for (const [bus, pMw] of [
    [1, 900],
    [2, -1200],
    [3, 300],
    [5, -700],
  ])
    network.addGenerator({ bus, pMw, vmSetPu: 1 + bus / 100 });
  const [hot, cold, exact] = await Promise.all(
    [{ kind: 'ptdf', hotStart: true }, { kind: 'ptdf' }, { kind: 'adjoint' }].map((options) =>
      sensitivity(network, options),
    ),
  );
  expectClose(flat(hot), flat(exact), 1e-9);
  expect(Math.abs(cold.values[0][1] - exact.values[0][1])).toBeGreaterThan(1e-3);
});

test("the adjoint gives Bandler and El-Kady's Table VIII", async () => {
  const network = sixBuses(1);
  const table = [
    ['pMw', 1, [0.026681, 0.058622, 0.246249]],
    ['pMw', 3, [0.057311, 0.132854, 0.055239]],
    ['qMvar', 3, [0.118208, 0.001969, 0.024564]],
    ['vmSetPu', 4, [0.19481, -0.008082, 0.173629]],
    ['vmSetPu', 5, [0.079778, 0.056708, -0.088893]],
  ];
  for (const [to, bus, expected] of table) {
    const of = async (quantity, rows) =>
      flat(await sensitivity(network, { kind: 'adjoint', of: quantity, to, rows, columns: [bus] }));
    const radians = (await of('vaDeg', [3, 5])).map((degrees) => (degrees * Math.PI) / 180);
    expectClose([...(await of('vmPu', [3])), ...radians], expected, 2e-6);
  }
});

const NUDGES = {
  pMw: (grid, bus, by) => grid.addLoad({ bus, pMw: -by }),
  qMvar: (grid, bus, by) => grid.addLoad({ bus, qMvar: -by }),
  vmSetPu: (grid, bus, by) => {
    for (const unit of [...grid.generators])
      if (unit.bus === bus) grid.generators.set(unit.id, { vmSetPu: unit.vmSetPu + by });
  },
  tapRatio: (grid, id, by) => grid.branches.set(id, { tapRatio: grid.branches.get(id).tapRatio + by }),
  shiftDeg: (grid, id, by) => grid.branches.set(id, { shiftDeg: grid.branches.get(id).shiftDeg + by }),
};

test.each([{}, { distributedSlack: true }, { qLimits: true }])(
  'the adjoint matches finite differences with %j',
  async (choices) => {
    const network = randomGrid(12, { size: 14 });
    network.loads.setColumn('pImpedanceShare', network.loads.column('pMw').fill(0.3));
    const settings = { ...choices, tolerancePu: 1e-12 };
    for (const [to, nudge] of Object.entries(NUDGES)) {
      const step = to === 'vmSetPu' || to === 'tapRatio' ? 1e-5 : 1e-3;
      const ids = (to === 'tapRatio' || to === 'shiftDeg' ? network.branches : network.buses).column('id');
      const pairs = Array.from(ids, (id) =>
        [step, -step].map((by) => {
          const copy = network.clone();
          nudge(copy, id, by);
          return solo(copy, settings);
        }),
      );
      for (const of of ['vmPu', 'vaDeg', 'pFromMw', 'qFromMvar', 'pToMw', 'qToMvar', 'lossesMw']) {
        const read = (flow) => flow.buses[of] ?? flow.branches[of] ?? [flow.lossesMw];
        const result = await sensitivity(network, { kind: 'adjoint', of, to, ...settings });
        for (const [k, [up, down]] of pairs.entries())
          expectClose(column(result, k), change(read(up), read(down), 2 * step), 1e-9 / step);
      }
    }
  },
);

test.each([
  [{}, /kind must be/],
  [{ kind: 'ptdf', rows: [77] }, /no branch with id 77/],
  [{ kind: 'lodf', slackBus: 1 }, /does not apply/],
  [{ kind: 'adjoint', method: 'dual' }, /does not give/],
  [{ kind: 'loop-flow', path: [2, 5] }, /no branch in service joins/],
])('%j is refused', async (options, message) => {
  await expect(sensitivity(paperGrid(), options)).rejects.toThrow(message);
});
