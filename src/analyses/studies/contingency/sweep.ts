import { closeHandle, type Handle, threadCount } from '../../../addon/job.js';
import { BusbarError } from '../../../errors.js';
import type { Network } from '../../../network/network.js';
import { copyIds } from '../../tables.js';
import { openOutages, runBatch, takeColumn } from '../native.js';
import { assertFitsMemory, columnNumber } from '../scenarios.js';
import type { ScenarioValues } from '../series/result.js';
import type { ContingencySettings } from './options.js';
import { packOutages } from './outage-rows.js';
import { finishedOrder, type Part, type Plan, violationKey, withoutBaseViolations } from './result.js';

/** Rows of either table in one result. */
export const MAX_ROWS = 2 ** 25;
/** Outages times buses in one thread's share of a range: about half a second. */
const WORK_PER_THREAD = 2 ** 23;
const NO_OUTAGE = packOutages([{ name: '', branches: [], generators: [] }]);

/** One study, as ranges of outages in the order of their rank. */
export class Sweep {
  readonly parts: Part[] = [];
  baseViolations = 0;
  done = 0;
  #violations = 0;
  readonly #order: Int32Array;
  readonly #values = new Map<string, { width: number; values: Float64Array }>();

  constructor(
    readonly network: Network,
    readonly settings: ContingencySettings,
    readonly plan: Plan,
    readonly total: number,
    columns: readonly string[],
  ) {
    // What has no index cuts something off or loses several elements, and goes first.
    const rank = plan.indexChange.map((change) => (Number.isNaN(change) ? Number.MAX_VALUE : change));
    this.#order = Int32Array.from(rank, (_, k) => k).sort((a, b) => rank[b] - rank[a]);
    const widths = columns.map((column) => network[column.split('.')[0] as 'buses'].length);
    assertFitsMemory(total * widths.reduce((sum, width) => sum + width, 0), 'Choose fewer columns or outages.');
    for (const [k, width] of widths.entries())
      this.#values.set(columns[k], { width, values: new Float64Array(width * total) });
  }

  async solveStep(request: Parameters<typeof openOutages.run>[0], step: number): Promise<void> {
    const { threads, signal, onProgress } = this.settings;
    const run = { threads, signal };
    const { study } = await openOutages.run(request, run);
    try {
      const { violations } = await runBatch.run({ study, outages: NO_OUTAGE }, run);
      const baseValues = new Map(
        Array.from(violations.value, (value, k) => [violationKey(violations.kind[k], violations.row[k]), value]),
      );
      this.baseViolations += baseValues.size;
      const work = WORK_PER_THREAD / (this.settings.qLimits ? 8 : 1);
      const length = 8 * Math.ceil(work / 8 / Math.max(this.network.buses.length, 1024)) * threadCount(run);
      for (let first = 0; first === 0 || first < this.#order.length; first += length) {
        const some = this.#order.subarray(first, first + length);
        const range = await runBatch.run(
          { study, outages: packOutages(Array.from(some, (k) => this.plan.outages[k])) },
          run,
        );
        this.#keep(study, { numbers: some.map((k) => step * this.#order.length + k), range, baseValues });
        onProgress?.({ stage: 'outage', done: this.done, total: this.total });
      }
    } finally {
      closeHandle({ handle: study });
    }
  }

  /** The columns of the finished scenarios, closed up in the list's order. */
  values(): ScenarioValues | undefined {
    if (this.#values.size === 0) return undefined;
    const { numbers } = finishedOrder(this.parts);
    const ids = copyIds(this.network);
    const tables: Record<string, Record<string, Float64Array>> = {};
    for (const [column, { width, values }] of this.#values) {
      for (const [row, number] of numbers.entries())
        values.copyWithin(row * width, number * width, (number + 1) * width);
      const [table, field] = column.split('.') as [keyof typeof ids, string];
      tables[table] = { id: ids[table], ...tables[table], [field]: values.subarray(0, numbers.length * width) };
    }
    return tables as ScenarioValues;
  }

  #keep(study: Handle, part: Part): void {
    this.parts.push(this.settings.newOnly ? withoutBaseViolations(part) : part);
    this.done += part.numbers.length;
    this.#violations += this.parts[this.parts.length - 1].range.violations.row.length;
    if (this.#violations > MAX_ROWS) {
      const remedy = 'List only the new ones (--new-only), or study fewer outages or steps at a time.';
      throw new BusbarError('LIMIT_EXCEEDED', `there are more than ${MAX_ROWS} violations.`, { remedy });
    }
    for (const [column, { width, values }] of this.#values) {
      const into = new Float64Array(width * part.numbers.length);
      takeColumn({ study, column: columnNumber(column), into });
      for (const [k, number] of part.numbers.entries())
        values.set(into.subarray(k * width, (k + 1) * width), number * width);
    }
  }
}
