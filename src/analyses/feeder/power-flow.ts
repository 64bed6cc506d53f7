import { RUN_OPTIONS, type RunOptions } from '../../addon/job.js';
import type { Feeder } from '../../feeder/feeder.js';
import { feederFlowJob } from '../../feeder/native.js';
import { flag, resolveOptions } from '../../options.js';
import { FEEDER_FLOW_SETTINGS, type FeederFlowSettings } from './options.js';
import { prepare, withoutFault } from './prepare.js';
import { type FeederFlowResult, toResult } from './result.js';
import { nodeId, shownNodes } from './voltages.js';

export interface FeederFlowOptions extends FeederFlowSettings, RunOptions {
  /** Also give the matrices of the `bibc` method, for a radial feeder of at most 5,000 nodes. */
  matrices?: boolean;
}

/** `real[row][column]`, over `nodes`. */
export interface ComplexMatrix {
  readonly real: Float64Array[];
  readonly imaginary: Float64Array[];
}

/** A branch's conductors are named by the nodes that they feed. Linear shunts are folded into the branches. */
export interface BibcMatrices {
  readonly nodes: string[];
  /** Branch currents from load currents. */
  readonly bibc: ComplexMatrix;
  /** Voltage drops at the nodes from those along the branches. */
  readonly drops: ComplexMatrix;
  /** Voltage drops at the nodes from load currents, in ohms. */
  readonly dlfOhm: ComplexMatrix;
}

const OPTIONS = { ...FEEDER_FLOW_SETTINGS, ...RUN_OPTIONS, matrices: flag() };

export async function feederPowerFlow(
  feeder: Feeder,
  options: FeederFlowOptions,
): Promise<FeederFlowResult & { matrices?: BibcMatrices }> {
  const given = resolveOptions(OPTIONS, options);
  const prepared = prepare(feeder, given);
  const { packed, nodes } = prepared.lowered;
  const native = withoutFault(
    await feederFlowJob.run({ feeder: packed, settings: prepared.settings, matrices: given.matrices }, given),
    prepared,
  );
  const result = toResult(prepared, native);
  if (!given.matrices) return result;

  const shown = shownNodes(nodes);
  const matrix = (values: Float64Array): ComplexMatrix => {
    const [real, imaginary] = [0, 1].map((part) =>
      shown.map((row) => Float64Array.from(shown, (column) => values[2 * (row * native.vmPu.length + column) + part])),
    );
    return { real, imaginary };
  };
  const [bibc, drops, dlfOhm] = [native.currentMatrix, native.dropMatrix, native.loadFlowMatrix].map(matrix);
  return { ...result, matrices: { nodes: shown.map((node) => nodeId(nodes, node)), bibc, drops, dlfOhm } };
}
