// One line on a terminal's stderr that shows how far an analysis is. It appears only if the analysis takes a while.
import type { Progress } from '../addon/job.js';
import { duration, grouped } from './text.js';

const QUIET_MS = 400;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;

export function describeProgress({ stage, done, total, ...figures }: Progress, elapsedMs: number): string {
  const details = Object.entries(figures).map(
    ([name, value]) => `${name} ${typeof value === 'number' ? value.toPrecision(3) : value}`,
  );
  if (total === undefined) return [`${stage} ${grouped(done)}`, ...details].join('  ');
  const bar = '#'.repeat(Math.round(BAR_WIDTH * Math.min(done / total, 1))).padEnd(BAR_WIDTH, '-');
  const left = done > 0 ? [`${duration((elapsedMs * Math.max(total - done, 0)) / done)} left`] : [];
  return [`[${bar}] ${stage} ${grouped(done)} of ${grouped(total)}`, ...left, ...details].join('  ');
}

export class ProgressLine {
  #nextDrawMs = performance.now() + QUIET_MS;
  #stage = '';
  #stageStartMs = performance.now();
  #isDrawn = false;

  readonly update = (progress: Progress): void => {
    const now = performance.now();
    if (this.#stage !== '' && progress.stage !== this.#stage) this.#stageStartMs = now;
    this.#stage = progress.stage;
    if (now < this.#nextDrawMs) return;
    this.#nextDrawMs = now + REDRAW_MS;
    this.#isDrawn = true;
    const line = describeProgress(progress, now - this.#stageStartMs);
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  };

  clear(): void {
    if (this.#isDrawn) process.stderr.write('\r\x1b[K');
  }
}
