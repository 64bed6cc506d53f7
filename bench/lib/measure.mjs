// Timing, checking and tabulating.
import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fail, root } from '../../scripts/lib/process.mjs';

/** A public test file, from BUSBAR_DATA. */
export function dataPath(...parts) {
  const path = resolve(root, process.env.BUSBAR_DATA ?? '../shared', ...parts);
  if (!existsSync(path)) fail(`${path} is missing. Set BUSBAR_DATA to the folder of public test data.`);
  return path;
}

/** A place for generated inputs and outputs, which git ignores. */
export function scratchPath(name) {
  mkdirSync(join(root, 'bench', '.data'), { recursive: true });
  return join(root, 'bench', '.data', name);
}

/** The shortest of `runs` timings of `work(prepare(run))`, in ms, and its last value. `prepare` is not timed. */
export async function bestOf(runs, work, prepare = () => undefined) {
  let ms = Infinity;
  let value;
  for (let run = 0; run < runs; run++) {
    const input = await prepare(run);
    const started = performance.now();
    value = await work(input);
    ms = Math.min(ms, performance.now() - started);
  }
  return { ms, value };
}

/** Stops the benchmark unless two answers agree. NaN agrees with nothing. */
export function assertAgreement(what, ours, theirs, tolerance) {
  let largest = ours.length === theirs.length && ours.length > 0 ? 0 : Infinity;
  for (let k = 0; k < ours.length; k++) largest = Math.max(largest, Math.abs(ours[k] - (theirs[k] ?? Number.NaN)));
  if (!(largest <= tolerance)) fail(`${what}: the answers differ by ${largest}, which is more than ${tolerance}.`);
  return largest;
}

export const digits = (value, count = 3) => String(Number(value.toPrecision(count)));
export const ratio = (slower, faster) => `${(slower / faster).toFixed(1)}x`;

export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
