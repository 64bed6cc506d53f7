// The analyses that take a Network or a Feeder.
import { Feeder } from '../feeder/feeder.js';
import type { Network } from '../network/network.js';
import { type BibcMatrices, type FeederFlowOptions, feederPowerFlow } from './feeder/power-flow.js';
import type { FeederFlowResult } from './feeder/result.js';
import { powerFlow as networkPowerFlow, type PowerFlowOptions } from './power-flow/power-flow.js';
import type { PowerFlowResult } from './power-flow/result.js';

/**
 * Solves the power flow off the main thread. It does not change the grid, which may be edited meanwhile.
 *
 * @throws {BusbarError} `NOT_CONVERGED`, with where it fails and the last iterate; `INVALID_NETWORK`.
 * @example
 * const { buses } = await powerFlow(network, { qLimits: true });
 * const { nodes, regulators } = await powerFlow(feeder);
 */
export function powerFlow(network: Network, options?: PowerFlowOptions): Promise<PowerFlowResult>;
export function powerFlow(
  feeder: Feeder,
  options?: FeederFlowOptions,
): Promise<FeederFlowResult & { matrices?: BibcMatrices }>;
export function powerFlow(grid: Network | Feeder, options: object = {}): Promise<PowerFlowResult | FeederFlowResult> {
  return grid instanceof Feeder ? feederPowerFlow(grid, options) : networkPowerFlow(grid, options);
}
