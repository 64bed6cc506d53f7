// Other engines, installed from PyPI into an ignored folder and run on one thread.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fail, root, run, succeeds, TO_STDERR } from '../../scripts/lib/process.mjs';
import { ensureSystemFor } from '../../scripts/lib/system.mjs';

const environment = join(root, 'bench', '.peers');
const python = join(environment, 'bin', 'python');

export function installPeers(...packages) {
  if (!existsSync(python)) {
    ensureSystemFor('bench');
    run('python3', ['-m', 'venv', environment]);
  }
  const probe = 'import sys, importlib.metadata as m; [m.version(name) for name in sys.argv[1:]]';
  if (succeeds(python, ['-c', probe, ...packages])) return;
  run(python, ['-m', 'pip', 'install', '--quiet', ...packages], { stdio: TO_STDERR });
}

/** Runs bench/peers/SCRIPT with `request` as JSON on its stdin. Its last line of output is its answer, as JSON. */
export function runPeer(script, request, { threads = 1 } = {}) {
  const names = ['OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'MKL_NUM_THREADS', 'NUMBA_NUM_THREADS'];
  const env = { ...process.env, ...Object.fromEntries(names.map((name) => [name, String(threads)])) };
  // Where these are set they hold OpenBLAS to old kernels, which would slow the peer.
  for (const name of ['OPENBLAS_CORETYPE', 'OPENBLAS_L2_SIZE']) delete env[name];
  const { status, stdout } = spawnSync(python, ['-W', 'ignore', join(root, 'bench', 'peers', script)], {
    input: JSON.stringify(request),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
    env,
  });
  if (status !== 0) fail(`The peer script ${script} failed.`);
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}
