// Scratch files, the public data, and the command line.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const root = resolve(import.meta.dirname, '..', '..');
export const example = join(root, 'examples', 'valley.m');
export const cli = join(root, 'dist', 'busbar.cjs');

export const dataPath = (...parts) => resolve(root, process.env.BUSBAR_DATA ?? '../shared', ...parts);
export const matpowerCase = (name) => dataPath('data', 'matpower', `${name}.m`);
/** Conformance tests are skipped without the public data. */
export const hasData = existsSync(dataPath('reference'));
if (!hasData && process.env.CI) throw new Error(`In CI no test may be skipped, but there is no data in ${dataPath()}.`);

/** A folder that is removed when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'busbar-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(name, content) {
  const file = join(scratch(), name);
  writeFileSync(file, content);
  return file;
}

/** Runs the built command line. `json` parses its output. */
export function busbar(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [cli, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  return {
    status,
    stdout,
    stderr,
    get json() {
      return JSON.parse(stdout);
    },
  };
}
