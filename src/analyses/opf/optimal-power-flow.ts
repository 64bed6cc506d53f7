import { nativeJob, RUN_OPTIONS, type RunOptions } from '../../addon/job.js';
import { assertNetwork, type Network } from '../../network/network.js';
import { resolveOptions } from '../../options.js';
import { type NetworkTables, withIds } from '../tables.js';
import { type BindingLimits, describeViolation, rounded, toLimitTable, type Violations } from './limits.js';
import type { NativeOpf, OpfRequest, Prices } from './native.js';
import { OPF_SETTINGS, type OpfMethod, type OpfSettings } from './options.js';
import { type OpfOutcome, toFailure, toOutcome } from './outcome.js';
import { prepare } from './request.js';

export interface OpfOptions extends OpfSettings, RunOptions {}

export interface OpfResult extends OpfOutcome, NetworkTables {
  readonly analysis: 'opf';
  readonly method: OpfMethod;
  /** False if the method is an approximation. */
  readonly exact: boolean;
  /** In the branches. DC lines and shunts are not counted. */
  readonly lossesMw: number;
  readonly shedMw: number;
  readonly buses: NetworkTables['buses'] & Prices;
  readonly loads: { readonly id: Float64Array; readonly shedMw: Float64Array };
  readonly bindingLimits: BindingLimits;
  /** The soft limits that are broken. In the `result` of an `INFEASIBLE` error, the least relaxation. */
  readonly violations: Violations;
}

const OPTIONS = { ...OPF_SETTINGS, ...RUN_OPTIONS };
const job = nativeJob<OpfRequest, NativeOpf>('optimalPowerFlow');

/**
 * Finds the cheapest dispatch within all limits, off the main thread. It does not change `network`.
 *
 * @throws {BusbarError} `INFEASIBLE`, with the least relaxation that would cure it; `NOT_CONVERGED`; `UNSUPPORTED`.
 * @example
 * const { objective, generators, buses } = await optimalPowerFlow(network);
 * console.log(objective, generators.pMw[0], buses.pricePerMwh[0]);
 */
export async function optimalPowerFlow(network: Network, options: OpfOptions = {}): Promise<OpfResult> {
  assertNetwork(network);
  const settings = resolveOptions(OPTIONS, options);
  const [request, snapshot] = prepare(network, settings, settings.method === 'dc');
  const native = await job.run(request, settings);

  const { period: _, amount: shadowPrice, ...binding } = toLimitTable(native.binding, snapshot.elementIds);
  const { period: __, ...violations } = toLimitTable(native.broken, snapshot.elementIds);
  const result: OpfResult = {
    analysis: 'opf',
    method: settings.method,
    exact: settings.method !== 'dc',
    ...toOutcome(native, snapshot, `${rounded(native.shedMw)} MW`),
    lossesMw: native.lossesMw,
    shedMw: native.shedMw,
    ...withIds(native, snapshot.ids),
    buses: { id: snapshot.ids.buses, ...native.buses },
    loads: { id: snapshot.ids.loads, ...native.loads },
    bindingLimits: { ...binding, shadowPrice },
    violations,
  };
  if (result.converged) return result;
  throw toFailure(result, snapshot.name, violations.id.length, (row) => describeViolation(violations, row));
}
