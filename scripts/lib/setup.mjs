// From a fresh clone to a built package. Each step does nothing when it is up to date.
import { chmodSync, existsSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { buildNative } from './native.mjs';
import { bin, root, run, TO_STDERR } from './process.mjs';
import { ensureSystemFor } from './system.mjs';

export function ensureNodeModules() {
  const installed = join(root, 'node_modules', '.package-lock.json');
  const isCurrent =
    existsSync(bin('tsc')) &&
    existsSync(installed) &&
    statSync(installed).mtimeMs >= statSync(join(root, 'package-lock.json')).mtimeMs;
  if (!isCurrent) run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-dry-run'], { stdio: TO_STDERR });
}

export function buildTypeScript() {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  run(bin('tsc'), [], { stdio: TO_STDERR });
  chmodSync(join(root, 'dist', 'cli', 'main.js'), 0o755);
}

export async function setUp({ withTests = false } = {}) {
  ensureSystemFor(...(withTests ? ['build', 'test'] : ['build']));
  ensureNodeModules();
  await buildNative({ withTests });
  buildTypeScript();
}
