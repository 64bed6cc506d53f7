// What pages are given, and the words that they share.
import type { StatusCounts } from '../../analyses/studies/scenarios.js';
import { BusbarError } from '../../errors.js';
import { Network } from '../../network/network.js';
import { counted, duration, grouped } from '../../words.js';
import type { Coordinates } from '../coordinates.js';
import type { Grid } from '../graph.js';
import type { Finding, Numbers, Page, Verdict } from '../page.js';
import { extent, type Ranking } from '../statistics.js';

export const LISTED = 6;

export interface Setting {
  readonly grid?: Grid;
  readonly coordinates?: Coordinates;
  /** If the solve failed. The result is then its last iterate. */
  readonly error?: BusbarError;
}

export interface AnyResult {
  readonly analysis?: string;
  readonly converged?: boolean;
  readonly method?: string | null;
  readonly exact?: boolean;
  readonly iterations?: number;
  readonly maxMismatchPu?: number;
  readonly warnings?: readonly string[];
  readonly timing?: { readonly solveMs: number };
}

export function otherGrid(): BusbarError {
  return new BusbarError('INVALID_ARGUMENT', 'the grid is not the one that this result comes from.');
}

export function networkOf({ grid }: Setting): Network | undefined {
  if (grid && !(grid instanceof Network)) throw otherGrid();
  return grid;
}

export function busName(network: Network | undefined, id: number): string {
  const row = network?.buses.indexOf(id) ?? -1;
  const name = row < 0 ? '' : String(network?.buses.store.cell('name', row)).trim();
  return `Bus ${id}${name && ` (${name})`}`;
}

export function branchName(network: Network | undefined, id: number): string {
  const row = network?.branches.indexOf(id) ?? -1;
  if (row < 0) return `Branch ${id}`;
  const [name, from, to] = ['name', 'from', 'to'].map((column) =>
    String(network?.branches.store.cell(column, row)).trim(),
  );
  return `Branch ${id} (${name && `${name}, `}${from}–${to})`;
}

export const perUnit = (value: number): string => `${value.toFixed(4)} pu`;
export const percent = (value: number): string => `${value.toFixed(1)}%`;

export function finding(title: string, { count, rows }: Ranking, cells: (row: number) => string[]): Finding {
  return { title, count, rows: rows.slice(0, LISTED).map(cells) };
}

/** A figure, unless there is no such value. */
export function figure(label: string, value: number, words: (value: number) => string): Page['figures'] {
  return Number.isFinite(value) ? [[label, words(value)]] : [];
}

export function extremeFigures(lowestPu: Numbers, highestPu: Numbers, loadingPercent: Numbers): Page['figures'] {
  return [
    ...figure('Lowest voltage', extent(lowestPu)[0], perUnit),
    ...figure('Highest voltage', extent(highestPu)[1], perUnit),
    ...figure('Highest loading', extent(loadingPercent)[1], percent),
  ];
}

/** How the answer was found. */
export function howSolved({ method, exact, iterations, maxMismatchPu, timing }: AnyResult): string {
  const parts = [
    method && `Method ${method}${exact === false ? ', an approximation' : ''}`,
    typeof iterations === 'number' && counted(iterations, 'iteration'),
    typeof maxMismatchPu === 'number' && `mismatch ${maxMismatchPu.toExponential(1)} pu`,
    timing && duration(timing.solveMs),
  ];
  return parts.filter(Boolean).join(' · ');
}

/** `troubles` are phrases, or false where there is none of that kind. */
export function verdictOf(
  result: AnyResult,
  opening: string,
  troubles: readonly (string | false)[],
  otherwise: string,
): Verdict {
  const found = troubles.filter(Boolean);
  return {
    level: found.length > 0 ? 'warning' : 'good',
    headline: `${opening}: ${found.join(', ') || otherwise}`,
    detail: howSolved(result),
  };
}

export function batchVerdict(
  result: AnyResult & { complete: boolean; counts: StatusCounts },
  noun: string,
  violating: number,
  otherwise: string,
): Verdict {
  const { solved, islanded, diverged } = result.counts;
  const opening = `${result.complete ? '' : 'Stopped after '}${counted(solved + islanded + diverged, noun)}`;
  const troubles = [
    diverged > 0 && `${grouped(diverged)} without a solution`,
    violating > 0 && `${grouped(violating)} with violations`,
    islanded > 0 && `${grouped(islanded)} with a part cut off`,
    !result.complete && 'the rest not studied',
  ];
  return verdictOf(result, opening, troubles, otherwise);
}
