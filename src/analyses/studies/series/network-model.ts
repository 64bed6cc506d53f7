// A balanced `Network` in a series, on the native batch engine.
import { closeHandle } from '../../../addon/job.js';
import type { ProfileFrame } from '../../../formats/profiles.js';
import type { Network } from '../../../network/network.js';
import { describeNotes } from '../../notes.js';
import { copyIds, type TableIds } from '../../tables.js';
import { COLUMNS, type NativeRange, openSeries, runBatch, takeColumn } from '../native.js';
import { columnNumber, profileTargets, studyRequest, toSummaries } from '../scenarios.js';
import type { SeriesEngine, SeriesModel } from './engine.js';
import type { SeriesSettings } from './options.js';
import type { NetworkSummaries, NetworkTotals } from './result.js';

type Extremes = NativeRange['extremes'];

/** Long groups have steps more alike; short ones take less memory, and give a short study to several threads. */
function groupLength(buses: number, steps: number): number {
  const bySize = 2 ** Math.floor(Math.log2(1.5e6 / Math.max(buses, 1)));
  return Math.max(16, Math.min(bySize, 512, 2 ** Math.floor(Math.log2(steps / 4))));
}

function merge(total: Extremes, part: Extremes): Extremes {
  for (let row = 0; row < total.lowestVm.length; row++) {
    total.lowestVm[row] = Math.min(total.lowestVm[row], part.lowestVm[row]);
    total.highestVm[row] = Math.max(total.highestVm[row], part.highestVm[row]);
    total.busViolations[row] += part.busViolations[row];
  }
  for (let row = 0; row < total.highestLoading.length; row++) {
    total.highestLoading[row] = Math.max(total.highestLoading[row], part.highestLoading[row]);
    total.branchViolations[row] += part.branchViolations[row];
  }
  return total;
}

function extremeTables(extremes: Extremes, ids: TableIds) {
  const roots = (squares: Float64Array): Float64Array =>
    squares.map((square) => (Number.isFinite(square) ? Math.sqrt(square) : Number.NaN));
  const { lowestVm, highestVm, highestLoading, busViolations, branchViolations } = extremes;
  return {
    busExtremes: { id: ids.buses, minVmPu: roots(lowestVm), maxVmPu: roots(highestVm), violations: busViolations },
    branchExtremes: { id: ids.branches, maxLoadingPercent: roots(highestLoading), violations: branchViolations },
  };
}

async function open(
  network: Network,
  frame: ProfileFrame,
  columns: readonly string[],
  settings: SeriesSettings,
): Promise<SeriesEngine<NetworkSummaries, NetworkTotals>> {
  const { method, bounds, threads, signal } = settings;
  const request = studyRequest(network, settings, { columns, extremes: settings.extremes, violations: false });
  const { targets, warnings, check } = profileTargets(network, frame);
  const ids = copyIds(network);
  const group = groupLength(network.buses.length, frame.steps);
  const { study, ...opened } = await openSeries.run(
    { ...request, targets, method, group, bounds },
    { threads, signal },
  );
  let handedOver = 0;
  let extremes: Extremes | undefined;
  return {
    method: opened.method,
    warnings: [...network.warnings, ...warnings, ...describeNotes(opened.notes, ids.buses, opened.lostLoadMw)],
    group,
    size: ids.buses.length,
    ids,
    async solve(blocks, first, count, run) {
      check(blocks, first, count);
      const range = await runBatch.run({ study, count, blocks }, run);
      handedOver += range.handedOver;
      extremes = extremes ? merge(extremes, range.extremes) : range.extremes;
      const { contraction, solvability } = range;
      return { ...toSummaries(range.summaries, ids), ...(bounds && { contraction, solvability }) };
    },
    take: (column, into) => takeColumn({ study, column: columnNumber(column), into }),
    totals: () => ({ handedOver, ...(settings.extremes && extremes && extremeTables(extremes, ids)) }),
    close: () => closeHandle({ handle: study }),
  };
}

export function networkModel(network: Network, settings: SeriesSettings): SeriesModel {
  return { columns: COLUMNS, open: (frame, columns) => open(network, frame, columns, settings) };
}
