// Refuses work that cannot fit before anything is allocated: a process that the system kills explains nothing.
import { freemem, totalmem } from 'node:os';
import { BusbarError } from '../errors.js';

/** Less is not worth asking the system about. */
export const SMALL_BYTES = 16e6;

/** What this process may still take. BUSBAR_MEMORY_MB sets the most that it may hold, in place of the system's word. */
export function availableBytes(): number {
  const held = process.memoryUsage.rss();
  const budgetMb = Number(process.env.BUSBAR_MEMORY_MB);
  if (budgetMb > 0) return Math.max(budgetMb * 1e6 - held, 0);
  // Elsewhere, free memory leaves out the caches that the system would give up.
  const free = process.platform === 'linux' ? freemem() : totalmem() - held;
  return Math.max(Math.min(free, (process.constrainedMemory() || Infinity) - held), 0);
}

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;

/** Returns what will be left. @throws {BusbarError} `OUT_OF_MEMORY` */
export function assertFits(bytes: number, work: string): number {
  if (bytes < SMALL_BYTES) return Infinity;
  const available = availableBytes();
  if (bytes <= available) return available - bytes;
  throw new BusbarError(
    'OUT_OF_MEMORY',
    `${work} needs about ${megabytes(bytes)}, and ${megabytes(available)} are available.`,
    {
      remedy: 'Free some memory, or take a part of the grid. If swap can serve, set BUSBAR_MEMORY_MB.',
    },
  );
}
