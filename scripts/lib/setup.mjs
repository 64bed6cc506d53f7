// From a fresh clone to a built package. Each step does nothing when it is up to date.
import { chmodSync, existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildNative } from './native.mjs';
import { bin, cli, root, run, TO_STDERR } from './process.mjs';
import { ensureSystemFor } from './system.mjs';

export function ensureNodeModules() {
  const installed = join(root, 'node_modules', '.package-lock.json');
  const isCurrent =
    existsSync(bin('tsc')) &&
    existsSync(installed) &&
    statSync(installed).mtimeMs >= statSync(join(root, 'package-lock.json')).mtimeMs;
  if (!isCurrent) run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-dry-run'], { stdio: TO_STDERR });
}

/** Node takes longer to load the command line as separate ES modules than Busbar takes to solve a national grid. */
function bundleCommandLine() {
  const require = createRequire(import.meta.url);
  const { dependencies, optionalDependencies } = require('../../package.json');
  const licence = readFileSync(join(root, 'node_modules', 'commander', 'LICENSE'), 'utf8');
  require('esbuild').buildSync({
    entryPoints: [join(root, 'src', 'cli', 'main.ts')],
    outfile: cli,
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    define: { 'import.meta.url': 'moduleUrl' },
    banner: {
      js: `/*! commander: ${licence} */\n'use strict';\nconst moduleUrl = require('node:url').pathToFileURL(__filename).href;`,
    },
    logLevel: 'warning',
  });
  chmodSync(cli, 0o755);
  rmSync(join(root, 'dist', 'cli'), { recursive: true });
}

/** What runs inside a report. It is read from dist/ and copied into each. */
function bundleViewer() {
  const licence = readFileSync(join(root, 'node_modules', 'uplot', 'LICENSE'), 'utf8');
  createRequire(import.meta.url)('esbuild').buildSync({
    entryPoints: ['main.ts', 'style.css'].map((file) => join(root, 'src', 'report', 'viewer', file)),
    outdir: join(root, 'dist', 'report', 'viewer'),
    bundle: true,
    minify: true,
    target: 'es2022',
    banner: { js: `/*! uPlot: ${licence} */` },
    logLevel: 'warning',
  });
}

export function buildTypeScript() {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  run(bin('tsc'), [], { stdio: TO_STDERR });
  bundleCommandLine();
  bundleViewer();
}

export async function setUp({ withTests = false } = {}) {
  ensureSystemFor(...(withTests ? ['build', 'test'] : ['build']));
  ensureNodeModules();
  await buildNative({ withTests });
  buildTypeScript();
}
