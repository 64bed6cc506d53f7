import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Network, powerFlow } from '../../src/index.js';
import { expectClose } from '../support/expect.js';
import { line, randomGrid, rowsOf, twoBuses } from '../support/grids.js';

describe('tables', () => {
  test('behave as a list of rows under any edits', () => {
    const id = fc.oneof(
      fc.integer({ min: 1, max: 12 }),
      fc.integer({ min: 1, max: 40 }).map((k) => k * 2 ** 32),
    );
    const edits = fc.array(fc.tuple(fc.constantFrom('add', 'add', 'next', 'set', 'remove'), id, fc.nat(3)), {
      size: 'large',
    });
    fc.assert(
      fc.property(edits, (steps) => {
        const { buses } = new Network();
        const model = [];
        for (const [edit, id, area] of steps) {
          const row = model.findIndex((bus) => bus.id === id);
          expect(buses.indexOf(id)).toBe(row);
          if (edit === 'next') model.push({ id: buses.add({}), area: 1, name: '' });
          else if (row < 0) model.push({ id: buses.add({ id, area }), area, name: '' });
          else if (edit === 'remove') buses.remove(model.splice(row, 1)[0].id);
          else buses.set(id, Object.assign(model[row], { area, name: `area ${area}` }));
        }
        expect([...buses]).toMatchObject(model);
        expect(new Set(buses.column('id')).size).toBe(model.length);
      }),
    );
  });

  test('a column at its default takes no memory', () => {
    const { loads } = twoBuses();
    expect(loads.store.storedNames()).toEqual(['bus', 'pMw', 'qMvar']);
    loads.setColumn('qMvar', [0]);
    expect(loads.store.storedNames()).toEqual(['bus', 'pMw']);
    expect([loads.column('qMvar'), loads.column('inService')]).toEqual([Float64Array.of(0), [true]]);
  });

  test('a wrong edit throws and changes nothing', () => {
    const network = twoBuses();
    const before = rowsOf(network);
    expect(() => network.loads.set(1, { pMw: 5, qMvar: '3' })).toThrow('loads.qMvar must be a number, not "3".');
    expect(() => network.loads.set(1, { pMW: 5 })).toThrow(/Did you mean pMw/);
    expect(() => network.loads.set(2, {})).toThrow('there is no load with id 2.');
    expect(() => network.loads.add({ pMw: 1 })).toThrow(/loads.bus must be a bus id/);
    expect(() => network.buses.setColumn('type', ['pq', 'slack'])).toThrow(/one of pq, pv/);
    expect(() => network.buses.setColumn('vmPu', [1])).toThrow(/array of 2 values/);
    expect(() => network.generators.set(1, { cost: { kind: 'polynomial' } })).toThrow(/coefficients/);
    expect(rowsOf(network)).toEqual(before);
  });

  test('a clone is equal and independent', () => {
    const network = randomGrid(3, { exotic: true });
    const before = rowsOf(network);
    const copy = network.clone();
    expect(rowsOf(copy)).toEqual(before);
    copy.branches.set(1, { rPu: 9 });
    copy.buses.column('baseKv').fill(0);
    expect(rowsOf(network)).toEqual(before);
  });
});

describe('validation', () => {
  test('lists every problem at once', () => {
    const network = twoBuses({ pMw: Number.NaN });
    network.addBus({ id: 2 });
    network.branches.add(line(2, 77, { tapRatio: 0 }));
    network.generators.set(1, { vmSetPu: 0 });
    network.storage.add({ bus: 1, initialMwh: 3, capacityMwh: 2 });
    expect(network.validate().map(({ message }) => message)).toEqual([
      'bus 2: duplicate id, already used by row 2.',
      'branch 2: to bus 77 does not exist.',
      'branch 2: tapRatio is 0; it must be finite and positive.',
      'generator 1: vmSetPu must be positive.',
      'load 1: pMw is NaN; it must be a finite number.',
      'storage unit 1: initialMwh is above capacityMwh.',
    ]);
  });

  test('notices edits to a network that was sound', () => {
    const network = twoBuses();
    expect(network.validate()).toEqual([]);
    network.buses.remove(2);
    expect(network.validate()).toMatchObject([
      { table: 'branches', column: 'to' },
      { table: 'loads', column: 'bus' },
    ]);
    network.addBus({ id: 2 });
    expect(network.validate()).toEqual([]);
    network.branches.set(1, { rPu: Infinity });
    expect(network.validate()).toMatchObject([{ table: 'branches', row: 0, column: 'rPu' }]);
  });
});

describe('the builder', () => {
  function substation(baseMva, plate = {}) {
    const network = new Network({ baseMva });
    network.addGenerator({ bus: network.addBus({ baseKv: 20, type: 'reference' }) });
    network.addBus({ baseKv: 0.4 });
    network.addTransformer({ from: 1, to: 2, ratingMva: 0.63, impedancePercent: 4, loadLossKw: 6.5, ...plate });
    return network;
  }

  test.each([1, 100])('a transformer passes its open-circuit test on a base of %d MVA', async (baseMva) => {
    const idle = await powerFlow(substation(baseMva, { noLoadLossKw: 0.8, noLoadCurrentPercent: 0.5 }));
    expectClose([1000 * idle.lossesMw, idle.branches.loadingPercent[0]], [0.8, 0.5], 1e-3);
    const tapped = await powerFlow(
      substation(baseMva, { toKv: 0.42, tapPosition: 2, tapStepPercent: 2.5, shiftDeg: 150 }),
    );
    expectClose([tapped.buses.vmPu[1], tapped.buses.vaDeg[1]], [0.42 / 0.4 / 1.05, -150], 1e-9);
  });

  test('and its short-circuit test', async () => {
    const network = substation(10, { toKv: 0.42 });
    network.generators.set(1, { vmSetPu: 0.04 });
    network.shunts.add({ bus: 2, gMw: 1e8 });
    const { lossesMw, branches } = await powerFlow(network, { tolerancePu: 1e-12 });
    expectClose([1000 * lossesMw, branches.loadingPercent[0]], [6.5, 4], 1e-4);
  });

  test('a line is converted from ohms, nanofarads and amperes', () => {
    const network = new Network({ baseMva: 10, frequencyHz: 60 });
    const [from, to] = [network.addBus({ baseKv: 20 }), network.addBus({ baseKv: 20 })];
    const id = network.addLine({ from, to, lengthKm: 4, rOhmPerKm: 0.2, xOhmPerKm: 0.1, cNfPerKm: 250, ratingA: 300 });
    const { rPu, xPu, bPu, ratingMva } = network.branches.get(id);
    expectClose([rPu, xPu, bPu, ratingMva], [0.02, 0.01, 0.0150796, 10.392305], 1e-6);
  });

  test('impossible data is named', () => {
    expect(() => substation(1, { loadLossKw: 600 })).toThrow(/loadLossKw is more than/);
    expect(() => substation(1).addLine({ from: 1, to: 2, lengthKm: 1, rOhmPerKm: 1, xOhmPerKm: 1 })).toThrow(
      /differ in baseKv/,
    );
    expect(() => twoBuses().addLine({ from: 1, to: 2, lengthKm: 1, rOhmPerKm: 1, xOhmPerKm: 1 })).toThrow(
      /bus 1 has no baseKv/,
    );
    expect(() => substation(1).addLine({ from: 1, to: 1 })).toThrow(/lengthKm must be a number/);
  });
});
