import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { addStorage } from '../../src/formats/schedule-tables.js';
import { dynamicOptimalPowerFlow, readNetwork } from '../../src/index.js';
import { dataPath, hasData, matpowerCase } from '../support/files.js';
import { DAILY_LOAD, expectScheduleHolds, referenceRows } from '../support/opf.js';

const german = (name) => dataPath('data', 'germany', name);

describe.skipIf(!hasData)('multi-period optimal power flow', () => {
  // At an efficiency of 0.9 the storage stays idle, and couples the whole horizon.
  test.each([
    [0.4, 0, 337194.07],
    [0.07, 0, 337220.63],
    [0.4, 0.98, 336438.87],
    [0.4, 0.9, 337194.07],
  ])(
    'IEEE 30 for 48 hours, with a ramp of %s and storage at %s',
    async (ramp, efficiency, cost) => {
      const network = await readNetwork(matpowerCase('case_ieee30'));
      const unit = { pMaxMw: 7.085, capacityMwh: 28.34, initialMwh: 14.17, finalMwh: 14.17 };
      for (const bus of efficiency > 0 ? [2, 5, 7, 8] : []) {
        network.storage.add({ bus, ...unit, chargeEfficiency: efficiency, dischargeEfficiency: efficiency });
      }
      const values = { 'load.*.scale': [...DAILY_LOAD, ...DAILY_LOAD] };
      for (const method of ['direct', 'schwarz']) {
        const result = await dynamicOptimalPowerFlow(network, { values }, { ramp, method, windows: 16, threads: 1 });
        expect([result.method, result.fallbacks]).toEqual([method, []]);
        expect(Math.abs(result.objective / cost - 1)).toBeLessThan(1e-6);
        expectScheduleHolds(network, values, result, ramp);
      }
    },
    30_000,
  );

  test("the German day: MATPOWER's cost without coupling, and Ipopt's with ramps and storage", async () => {
    const network = await readNetwork(german('germany585.m'));
    const apart = await dynamicOptimalPowerFlow(network, german('profiles.csv'));
    expect(Math.abs(apart.objective / 7243091.46 - 1)).toBeLessThan(1e-5);
    for (const [hour, cost] of referenceRows('opf-germany-hours.csv')) {
      expect(apart.periods.cost[hour - 1] / cost).toBeLessThan(1 + 1e-5);
    }

    await addStorage(network, german('storage.csv'));
    const together = await dynamicOptimalPowerFlow(network, german('profiles.csv'), { ramp: 0.4 });
    expect(Math.abs(together.objective / 6932078.37 - 1)).toBeLessThan(1e-6);
    const [names, ...rows] = readFileSync(german('profiles.csv'), 'utf8')
      .trim()
      .split('\n')
      .map((row) => row.split(','));
    const columns = names.map((name, k) => [name, rows.map((row) => Number(row[k]))]);
    expectScheduleHolds(network, Object.fromEntries(columns.slice(1)), together, 0.4);
  }, 120_000);
});
