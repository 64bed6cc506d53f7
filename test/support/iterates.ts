// Looking inside a power flow, and loading its network.
import { powerFlow } from '../../src/index.js';

/** The state after `count` iterations, converged or not. */
export function iterate(network, options, count) {
  return powerFlow(network, { tolerancePu: 1e-300, ...options, maxIterations: count }).catch((error) => {
    if (error.code !== 'NOT_CONVERGED') throw error;
    return error.result;
  });
}

export const radians = ({ buses }) => Array.from(buses.vaDeg, (angle) => (angle * Math.PI) / 180);
export const realParts = (result) => radians(result).map((angle, row) => result.buses.vmPu[row] * Math.cos(angle));
export const imaginaryParts = (result) => radians(result).map((angle, row) => result.buses.vmPu[row] * Math.sin(angle));
export const largestDifference = (a, b) => a.reduce((most, value, k) => Math.max(most, Math.abs(value - b[k])), 0);

/** A copy with the loads, and unless `loadsOnly` the active generation, times `factor`. */
export function loaded(network, factor, loadsOnly = false) {
  const copy = network.clone();
  const columns = [[copy.loads, 'pMw'], [copy.loads, 'qMvar'], ...(loadsOnly ? [] : [[copy.generators, 'pMw']])];
  for (const [table, name] of columns)
    table.setColumn(
      name,
      table.column(name).map((value) => value * factor),
    );
  return copy;
}
