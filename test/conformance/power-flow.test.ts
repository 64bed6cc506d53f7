// Against MATPOWER's answers, and the tables of Sereeter's thesis (TU Delft, 2020).
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { powerFlow, readNetwork, writeNetwork } from '../../src/index.js';
import { expectClose } from '../support/expect.js';
import { dataPath, hasData, matpowerCase, scratch } from '../support/files.js';
import { rowsOf } from '../support/grids.js';
import { expectBalanced, expectWithinQLimits } from '../support/kirchhoff.js';

const names = hasData ? readdirSync(dataPath('reference', 'power-flow')).map((file) => file.slice(0, -5)) : [];

/** How a bus's reactive power is split among its generators is a convention. */
function sumsByBus(network, values) {
  const sums = new Float64Array(network.buses.length);
  for (const [row, bus] of network.generators.column('bus').entries()) sums[network.buses.indexOf(bus)] += values[row];
  return sums;
}

describe.skipIf(!hasData)('MATPOWER cases', () => {
  test('all are there', () => expect(names.length).toBeGreaterThanOrEqual(66));

  test.each(names)('%s matches from stored voltages, from flat, and in DC', async (name) => {
    const network = await readNetwork(matpowerCase(name));
    const reference = JSON.parse(readFileSync(dataPath('reference', 'power-flow', `${name}.json`), 'utf8'));
    for (const flat of [false, true]) {
      const result = await powerFlow(network, { flat });
      expect([...result.buses.id]).toEqual(reference.buses.id);
      expectClose(result.buses.vmPu, reference.buses.vmPu, 1e-6);
      expectClose(result.buses.vaDeg, reference.buses.vaDeg, 1e-4);
      expectClose([result.lossesMw], [reference.lossesMw], 1e-4);
      expectClose(result.generators.pMw, reference.generators.pMw, 1e-4);
      expectClose(sumsByBus(network, result.generators.qMvar), sumsByBus(network, reference.generators.qMvar), 1e-4);
      for (const [column, flows] of Object.entries(reference.branches ?? {}))
        expectClose(result.branches[column], flows, 1e-4);
      expect(result.fallbacks).toEqual([]);
    }
    expectClose((await powerFlow(network, { method: 'dc' })).buses.vaDeg, reference.dc.vaDeg, 1e-6);
  });

  test.each(['case118', 'case300', 'case1951rte', 'case2383wp', 'case3120sp', 'case9241pegase', 'case_ACTIVSg10k'])(
    '%s settles within its reactive limits',
    async (name) => {
      const network = await readNetwork(matpowerCase(name));
      const result = await powerFlow(network, { qLimits: true });
      expectWithinQLimits(network, result);
      expectBalanced(network, result);
    },
  );

  test.each(['case9Q', 'case30pwl', 'case33bw', 'case533mt_lo', 'case_RTS_GMLC', 'case_ACTIVSg500'])(
    '%s survives both formats',
    async (name) => {
      const network = await readNetwork(matpowerCase(name));
      const [json, m] = [join(scratch(), 'case.json'), join(scratch(), 'case.m')];
      await writeNetwork(network, json);
      expect(await writeNetwork(await readNetwork(json), m)).toEqual({ warnings: [] });
      const copy = await readNetwork(m);
      expect(rowsOf(copy)).toEqual(rowsOf(network));
      expect([copy.extras, copy.description]).toEqual([network.extras, network.description]);
      for (const store of network.stores()) {
        for (const column of store.extraNames())
          expect(copy[store.table].store.copy(column)).toEqual(store.copy(column));
      }
    },
  );

  test.each([
    ['case1354pegase', 3, 6.267e-6],
    ['case9241pegase', 6, 2.129e-9],
    ['case13659pegase', 5, 2.289e-9],
  ])('newton takes the iterations of Tables 4.8 and 4.9 on %s', async (name, iterations, mismatchPu) => {
    const result = await powerFlow(await readNetwork(matpowerCase(name)), {
      method: 'newton',
      linearSolver: 'block-lu',
      tolerancePu: 1e-5,
    });
    expect(result.iterations).toBe(iterations);
    expect(result.maxMismatchPu / mismatchPu).toBeCloseTo(1, 1);
  });

  test('newton by name is not rescued', async () => {
    const network = await readNetwork(matpowerCase('case1888rte'));
    await expect(powerFlow(network, { method: 'newton', flat: true })).rejects.toMatchObject({ code: 'NOT_CONVERGED' });
  });
});
