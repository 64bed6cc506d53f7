// Small feeders for tests, and comparisons of their results.
import { expect } from 'vitest';
import { Feeder, readFeeder } from '../../src/index.js';
import { scratchFile } from './files.js';

export const readScript = (text) => readFeeder(scratchFile('script.dss', text));

/** A feeder from lists of rows by collection. */
export function feederOf({ settings = {}, ...collections }) {
  const feeder = new Feeder(settings);
  for (const [name, rows] of Object.entries(collections)) for (const row of rows) feeder[name].add(row);
  return feeder;
}

/** One node's voltage in volts, less another's if given, as a magnitude and an angle in degrees. */
export function voltsAt({ nodes, buses }, bus, node, other) {
  const phasor = (number) => {
    const row = nodes.id.indexOf(`${bus}.${number}`);
    const volts =
      row < 0 && number !== node ? 0 : (nodes.vmPu[row] * 1000 * buses.baseKv[buses.id.indexOf(bus)]) / Math.sqrt(3);
    const angle = row < 0 ? 0 : (nodes.vaDeg[row] * Math.PI) / 180;
    return [volts * Math.cos(angle), volts * Math.sin(angle)];
  };
  const [a, b] = [phasor(node), phasor(other)];
  return [Math.hypot(a[0] - b[0], a[1] - b[1]), (Math.atan2(a[1] - b[1], a[0] - b[0]) * 180) / Math.PI];
}

/** The same nodes, with phasors within `tolerancePu`. A node without supply matches a voltage of zero. */
export function expectSameNodes(actual, expected, tolerancePu) {
  const rows = new Map(actual.id.map((id, row) => [id, row]));
  expect(actual.id.length).toBe(expected.id.length);
  for (const [k, id] of expected.id.entries()) {
    const row = rows.get(id);
    const [own, other] = [row === undefined ? Number.NaN : actual.vmPu[row] || 0, expected.vmPu[k] || 0];
    const angle = (((actual.vaDeg[row] || 0) - (expected.vaDeg[k] || 0)) * Math.PI) / 180;
    const error = Math.hypot(own * Math.cos(angle) - other, own * Math.sin(angle));
    if (!(error <= tolerancePu)) expect.fail(`node ${id} is off by ${error} pu`);
  }
}

export const tapsOf = ({ regulators }) => Object.fromEntries(regulators.id.map((id, k) => [id, regulators.tap[k]]));
