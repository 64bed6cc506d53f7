import { RUN_OPTIONS, type RunOptions } from '../../addon/job.js';
import { BusbarError, show } from '../../errors.js';
import type { Feeder } from '../../feeder/feeder.js';
import { feederFlowJob } from '../../feeder/native.js';
import { resolveOptions } from '../../options.js';
import { FEEDER_FLOW_SETTINGS, QV_OPTIONS, type QvSettings } from './options.js';
import { feederPowerFlow } from './power-flow.js';
import { assertFeeder, prepare, withoutFault } from './prepare.js';
import { toResult } from './result.js';

export interface QvCurveOptions extends QvSettings, RunOptions {}

export interface QvCurveResult {
  readonly analysis: 'qv';
  readonly converged: true;
  readonly method: 'wirtinger';
  readonly bus: string;
  /** The most reactive power that the bus can give up, and the voltage then. NaN if the curve ends before its turn. */
  readonly marginMvar: number;
  readonly criticalVmPu: number;
  /** From high voltages to low. `qMvar` is injected, by all phases together. */
  readonly curve: { readonly vmPu: Float64Array; readonly qMvar: Float64Array };
  readonly warnings: readonly string[];
  readonly timing: { readonly solveMs: number };
}

/**
 * The QV curve of one bus of a radial feeder, through its turn and down the far side. The voltage is the positive
 * sequence, or the mean of fewer than three phases. Controls settle first, and are then held.
 */
export async function qvCurve(feeder: Feeder, options: QvCurveOptions): Promise<QvCurveResult> {
  assertFeeder(feeder);
  const startedMs = performance.now();
  const {
    bus: given,
    vmMinPu,
    vmMaxPu,
    holdControls,
    ...run
  } = resolveOptions({ ...QV_OPTIONS, ...RUN_OPTIONS }, options);
  const bus = given.toLowerCase();
  const probed = feeder.clone();
  const { nodes, buses } = await feederPowerFlow(probed, { ...run, holdControls });
  const phases = [1, 2, 3].filter((phase) => nodes.isPhase[nodes.id.indexOf(`${bus}.${phase}`)]);
  if (phases.length === 0)
    throw new BusbarError('INVALID_ARGUMENT', `there is no bus ${show(given)} with supply on node 1, 2 or 3.`);
  const kv = buses.baseKv[buses.id.indexOf(bus)] / (phases.length === 1 ? Math.sqrt(3) : 1);
  probed.generators.add({ name: '\0probe', bus: [bus, ...phases].join('.'), phases: phases.length, kv, kw: 0 });

  const prepared = prepare(probed, resolveOptions(FEEDER_FLOW_SETTINGS, { method: 'wirtinger', holdControls }));
  const qv = { device: prepared.lowered.devices.length - 1, vmMinPu, vmMaxPu };
  const native = withoutFault(
    await feederFlowJob.run({ feeder: prepared.lowered.packed, settings: prepared.settings, matrices: false, qv }, run),
    prepared,
  );
  const { warnings } = toResult(prepared, native);
  const turn = native.hasTurn ? native.curveMvar.indexOf(Math.min(...native.curveMvar)) : -1;
  return {
    analysis: 'qv',
    converged: true,
    method: 'wirtinger',
    bus,
    marginMvar: -(native.curveMvar[turn] ?? Number.NaN),
    criticalVmPu: native.curvePu[turn] ?? Number.NaN,
    curve: { vmPu: native.curvePu, qMvar: native.curveMvar },
    warnings: native.hasTurn ? warnings : [...warnings, 'The curve ends before its turn, so it gives no margin.'],
    timing: { solveMs: performance.now() - startedMs },
  };
}
