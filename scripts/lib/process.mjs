// Running other programs from the set-up scripts, which must work before any npm package is installed.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = join(dirname(fileURLToPath(import.meta.url)), '..', '..');
export const cli = join(root, 'dist', 'busbar.cjs');

/** Set-up talks on stderr, so that stdout holds only what the user asked for. */
export const TO_STDERR = ['ignore', 2, 2];

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs a program, and exits with its status if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) fail(`Could not run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

export function succeeds(command, args, options = {}) {
  return spawnSync(command, args, { stdio: 'ignore', ...options }).status === 0;
}

/** The command of an installed npm package. */
export function bin(name) {
  return join(root, 'node_modules', '.bin', name);
}
