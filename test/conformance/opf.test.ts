import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { optimalPowerFlow, readNetwork } from '../../src/index.js';
import { dataPath, hasData, matpowerCase } from '../support/files.js';
import { expectFeasible, referenceRows } from '../support/opf.js';

const pglibCase = (name) => dataPath('data', 'pglib', `${name}.m`);

describe.skipIf(!hasData)('optimal power flow', () => {
  test("reaches PGLib's cost on every shared case up to 600 buses", async () => {
    const rows = referenceRows('opf-pglib.csv').filter(([name, buses]) => buses <= 600 && existsSync(pglibCase(name)));
    expect(rows.length).toBeGreaterThan(40);
    for (const [name, , , cost] of rows) {
      const network = await readNetwork(pglibCase(name));
      const result = await optimalPowerFlow(network);
      expect(Math.abs(result.objective / cost - 1), name).toBeLessThan(1e-4);
      expect(result.fallbacks, name).toEqual([]);
      expectFeasible(network, result);
    }
  }, 60_000);

  test("matches MATPOWER's AC and DC costs", async () => {
    for (const [name, ac, , dc] of referenceRows('opf-matpower.csv')) {
      const network = await readNetwork(matpowerCase(name));
      for (const { id } of network.dcLines) network.dcLines.set(id, { inService: false });
      const result = await optimalPowerFlow(network);
      expect(Math.abs(result.objective / ac - 1), name).toBeLessThan(1e-6);
      expectFeasible(network, result);
      const { objective } = await optimalPowerFlow(network, { method: 'dc' });
      if (dc.trim()) expect(Math.abs(objective / dc - 1), `${name}, DC`).toBeLessThan(1e-6);
    }
  }, 60_000);

  test.each([
    [matpowerCase('case89pegase'), 5819.8061],
    [matpowerCase('case300'), 719725.1],
    [matpowerCase('case2736sp'), 1308014.9967],
    [matpowerCase('case3120sp'), 2142703.7653],
    [pglibCase('pglib_opf_case118_ieee'), 97213.61],
    [pglibCase('pglib_opf_case588_sdet'), 313139.78],
    [pglibCase('pglib_opf_case2383wp_k'), 1868191.6],
  ])(
    'the four formulations reach one cost on %s',
    async (file, cost) => {
      const network = await readNetwork(file);
      for (const formulation of ['power-polar', 'power-cartesian', 'current-polar', 'current-cartesian']) {
        const result = await optimalPowerFlow(network, { formulation, start: 'no-load' });
        expect(result.formulation).toBe(formulation);
        expect(Math.abs(result.objective / cost - 1), formulation).toBeLessThan(1e-6);
      }
    },
    60_000,
  );
});
