// Which customers have too large a voltage drop (Sereeter, 2020, section 6.2).
import { nativeJob, RUN_OPTIONS, type RunOptions } from '../../addon/job.js';
import { type PackedNetwork, packedBytes, packNetwork } from '../../addon/pack.js';
import { BusbarError, invalidArgument } from '../../errors.js';
import type { ColumnStore } from '../../network/column-store.js';
import { assertFits } from '../../network/memory.js';
import { assertNetwork, type Network } from '../../network/network.js';
import { resolveOptions } from '../../options.js';
import { type Group, Groups } from './groups.js';
import { VOLTAGE_LIMITS, type VoltageLimits } from './options.js';

export interface VoltageReportOptions extends VoltageLimits, RunOptions {}

type Columns<Name extends string> = Readonly<Record<Name, Float64Array>>;
/** `excessPercent` is by how much a drop exceeds its limit. A group's drops are those of its worst customer. */
type Drops = 'vmPu' | 'substationDropPercent' | 'transformerDropPercent' | 'excessPercent';
type Counts = 'customers' | 'violations' | 'worstCustomer';

/** A customer is a load. Its tables hold what is in violation, worst first. NaN stands where there is no transformer. */
export interface VoltageReport {
  readonly voltageReport: Required<VoltageLimits> & {
    /** In service and supplied. */
    readonly customers: number;
    /** Customers past either limit, past the substation's, and past the transformer's. */
    readonly violations: number;
    readonly substationViolations: number;
    readonly transformerViolations: number;
  };
  /** `id` is the load's, `substation` a bus's, and `transformer` a branch's. */
  readonly customers: Columns<'id' | 'bus' | 'substation' | 'transformer' | Drops>;
  readonly transformers: Columns<'id' | 'substation' | Counts | Drops>;
  readonly substations: Columns<'id' | Counts | Drops>;
}

/** Rows, by load; -1 where there is none (native/grid/supply.hpp). */
type Supply = Readonly<Record<'substationBus' | 'transformer' | 'transformerBus', Int32Array>>;

const supplyJob = nativeJob<{ network: PackedNetwork; levels: Uint8Array }, Supply>('traceSupply');
const HIGHEST_LOW_VOLTAGE_KV = 1;

/** Unknown, low or higher. */
function levelsOf(buses: ColumnStore): Uint8Array {
  const baseKv = buses.numbers('baseKv');
  const levels = new Uint8Array(baseKv.length);
  for (let row = 0; row < levels.length; row++)
    levels[row] = Number(baseKv[row] > 0) + Number(baseKv[row] > HIGHEST_LOW_VOLTAGE_KV);
  return levels;
}

function tabulate<Row, Name extends string>(
  rows: readonly Row[],
  cells: Record<Name, (row: Row) => number>,
): Columns<Name> {
  const columns = Object.entries<(row: Row) => number>(cells).map(([name, cell]) => [
    name,
    Float64Array.from(rows, cell),
  ]);
  return Object.fromEntries(columns) as Columns<Name>;
}

function compile(
  network: Network,
  vmPu: Float64Array,
  loadBus: Int32Array,
  supply: Supply,
  limits: Required<VoltageLimits>,
): VoltageReport {
  const drop = (from: Int32Array) => (load: number) =>
    from[load] < 0 ? Number.NaN : 100 * (vmPu[from[load]] - vmPu[loadBus[load]]);
  const [substationDrop, transformerDrop] = [drop(supply.substationBus), drop(supply.transformerBus)];
  const excess = new Float64Array(loadBus.length);
  const counts = { customers: 0, violations: 0, substationViolations: 0, transformerViolations: 0 };
  const [violating, substations, transformers] = [[] as number[], new Groups(), new Groups()];
  for (let load = 0; load < loadBus.length; load++) {
    const whole = substationDrop(load) - limits.substationDropPercent;
    if (Number.isNaN(whole)) continue;
    const low = transformerDrop(load) - limits.transformerDropPercent;
    excess[load] = Number.isNaN(low) ? whole : Math.max(low, whole);
    counts.customers++;
    if (whole > 0) counts.substationViolations++;
    if (low > 0) counts.transformerViolations++;
    if (excess[load] > 0) counts.violations = violating.push(load);
    substations.add(supply.substationBus[load], load, excess[load]);
    transformers.add(supply.transformer[load], load, excess[load]);
  }
  violating.sort((a, b) => excess[b] - excess[a]);

  const idIn = ({ store }: { store: ColumnStore }, row: number): number =>
    row < 0 ? Number.NaN : store.number('id', row);
  const substationOf = (load: number): number => idIn(network.buses, supply.substationBus[load]);
  const drops = <Row>(loadOf: (row: Row) => number): Record<Drops, (row: Row) => number> => ({
    vmPu: (row) => vmPu[loadBus[loadOf(row)]],
    substationDropPercent: (row) => substationDrop(loadOf(row)),
    transformerDropPercent: (row) => transformerDrop(loadOf(row)),
    excessPercent: (row) => excess[loadOf(row)],
  });
  const ofGroup = {
    customers: (group: Group) => group.customers,
    violations: (group: Group) => group.violations,
    worstCustomer: (group: Group) => idIn(network.loads, group.worst),
    ...drops((group: Group) => group.worst),
  };
  return {
    voltageReport: { ...limits, ...counts },
    customers: tabulate(violating, {
      id: (load) => idIn(network.loads, load),
      bus: (load) => idIn(network.buses, loadBus[load]),
      substation: substationOf,
      transformer: (load) => idIn(network.branches, supply.transformer[load]),
      ...drops((load: number) => load),
    }),
    transformers: tabulate(transformers.violated(), {
      id: ({ row }) => idIn(network.branches, row),
      substation: ({ worst }) => substationOf(worst),
      ...ofGroup,
    }),
    substations: tabulate(substations.violated(), { id: ({ row }) => idIn(network.buses, row), ...ofGroup }),
  };
}

/**
 * Lists the customers whose voltage has dropped too far from their substation or their distribution transformer.
 * `network` must stay as it was solved until the report is made.
 *
 * @example
 * const { customers, transformers } = await voltageReport(grid, await powerFlow(grid));
 */
export async function voltageReport(
  network: Network,
  flow: { readonly method?: string; readonly buses: { readonly vmPu: Float64Array } },
  options: VoltageReportOptions = {},
): Promise<VoltageReport> {
  assertNetwork(network);
  const { substationDropPercent, transformerDropPercent, ...run } = resolveOptions(
    { ...VOLTAGE_LIMITS, ...RUN_OPTIONS },
    options,
  );
  const vmPu = flow?.buses?.vmPu;
  if (!(vmPu instanceof Float64Array) || vmPu.length !== network.buses.length) {
    throw invalidArgument('the flow', 'a power flow of this network', flow);
  }
  if (flow.method === 'dc')
    throw new BusbarError('UNSUPPORTED', 'a DC power flow has no voltage magnitudes to report on.');
  const packed = packNetwork(network);
  assertFits(packedBytes(packed) + 20 * vmPu.length, 'the voltage report');
  const supply = await supplyJob.run({ network: packed, levels: levelsOf(network.buses.store) }, run);
  return compile(network, vmPu, packed.loads.bus as Int32Array, supply, {
    substationDropPercent,
    transformerDropPercent,
  });
}
