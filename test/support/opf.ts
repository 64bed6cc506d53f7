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
