// Checks an OPF result from the user's tables alone.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { dataPath, hasData } from './files.js';
import { expectBalanced } from './kirchhoff.js';

export const linear = (price) => ({ kind: 'polynomial', coefficients: [0, price] });

/** The rows of a reference CSV, as lists of cells. */
export function referenceRows(name) {
  const lines = hasData ? readFileSync(dataPath('reference', name), 'utf8').trim().split('\n').slice(1) : [];
  return lines.map((line) => line.split(','));
}

/** Balance and every limit, to 1e-6 pu. */
export function expectFeasible(network, result) {
  const marginMw = 1e-6 * network.baseMva;
  expectBalanced(network, result, marginMw);
  const { buses, generators, branches } = result;
  let worst = 0;
  const within = (value, lower, upper, unit) => {
    worst = Math.max(worst, (lower - value) / unit, (value - upper) / unit);
  };
  for (const [row, bus] of [...network.buses].entries()) {
    if (!Number.isNaN(buses.vmPu[row])) within(buses.vmPu[row], bus.vmMinPu, bus.vmMaxPu, 1);
  }
  for (const [row, unit] of [...network.generators].entries()) {
    if (!unit.inService) continue;
    within(generators.pMw[row], unit.pMinMw, unit.pMaxMw, network.baseMva);
    within(generators.qMvar[row], unit.qMinMvar, unit.qMaxMvar, network.baseMva);
  }
  const angle = (bus) => buses.vaDeg[network.buses.indexOf(bus)];
  for (const [row, branch] of [...network.branches].entries()) {
    within(Math.hypot(branches.pFromMw[row], branches.qFromMvar[row]), 0, branch.ratingMva, network.baseMva);
    within(Math.hypot(branches.pToMw[row], branches.qToMvar[row]), 0, branch.ratingMva, network.baseMva);
    if (!branch.inService || branch.angleMaxDeg >= 360 || branch.angleMinDeg === branch.angleMaxDeg) continue;
    within(((angle(branch.from) - angle(branch.to) + 540) % 360) - 180, branch.angleMinDeg, branch.angleMaxDeg, 57.3);
  }
  expect(worst).toBeLessThan(1e-6);
}

export const DAILY_LOAD = [
  0.64, 0.6, 0.58, 0.56, 0.56, 0.58, 0.64, 0.76, 0.87, 0.95, 0.99, 1, 0.99, 1, 1, 0.97, 0.96, 0.96, 0.93, 0.92, 0.92,
  0.93, 0.87, 0.72,
];

/** Every period's AC equations and limits, the ramps and the storage balance, for hourly `profiles` by column name. */
export function expectScheduleHolds(network, profiles, result, ramp = Infinity) {
  const marginMw = 1e-6 * network.baseMva;
  for (let hour = 0; hour < result.periods.hours.length; hour++) {
    const now = network.clone();
    for (const [name, values] of Object.entries(profiles)) {
      const [table, id, field] = name.split('.');
      if (id !== '*') now[`${table}s`].set(Number(id), { [field]: values[hour] });
      else
        for (const power of ['pMw', 'qMvar'])
          now.loads.setColumn(
            power,
            now.loads.column(power).map((mw) => mw * values[hour]),
          );
    }
    const { chargeMw, dischargeMw, energyMwh } = result.storage;
    for (const [row, unit] of [...network.storage].entries()) {
      const [charge, discharge, level] = [chargeMw, dischargeMw, energyMwh].map((column) => column[hour][row]);
      const gain = charge * unit.chargeEfficiency - discharge / unit.dischargeEfficiency;
      expect(Math.abs(level - (energyMwh[hour - 1]?.[row] ?? unit.initialMwh) - gain)).toBeLessThan(marginMw);
      expect(
        Math.min(charge, discharge, level, unit.pMaxMw - charge, unit.pMaxMw - discharge, unit.capacityMwh - level),
      ).toBeGreaterThan(-marginMw);
      now.storage.set(unit.id, { pMw: discharge - charge });
    }
    const { pMw } = result.generators;
    const excess = [...network.generators].map(({ id, pMaxMw }, row) =>
      hour === 0 || `generator.${id}.pMaxMw` in profiles
        ? 0
        : Math.abs(pMw[hour][row] - pMw[hour - 1][row]) - ramp * pMaxMw,
    );
    expect(Math.max(...excess)).toBeLessThan(marginMw);
    const slice = (table) =>
      Object.fromEntries(Object.entries(table).map(([name, all]) => [name, name === 'id' ? all : all[hour]]));
    const tables = ['buses', 'generators', 'branches', 'dcLines'].map((name) => [name, slice(result[name])]);
    expectFeasible(now, Object.fromEntries(tables));
  }
}
