// Multi-period OPF: beside Ipopt, over a month, on two threads and on two processes. Each run is kept in bench/.data.
import { execFileSync } from 'node:child_process';
import { assertAgreement, digits, ratio, table } from '../lib/measure.mjs';
import { ipopt, kept } from '../lib/opf-peers.mjs';
import { installPeers } from '../lib/peers.mjs';
import { germany, program } from '../lib/schedules.mjs';

/** A round trip and the bandwidth of a cluster's network, assumed for the projection. */
const LATENCY_S = 5e-6;
const BYTES_PER_S = 5e9;

export function solve(name, periods, options, ranks = 0) {
  const key = ['dopf', name, periods, ...Object.entries(options).flat(), ranks].join('-');
  const [command, ...prefix] = [...(ranks ? ['mpirun', '--oversubscribe', '-n', String(ranks)] : []), process.execPath];
  const args = [...prefix, program, name, String(periods), JSON.stringify({ ...options, mpi: ranks > 0 })];
  // In the long runs waiting threads sleep, so that CPU time is work.
  const allowRoot = { OMPI_ALLOW_RUN_AS_ROOT: '1', OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1' };
  const env = { ...process.env, ...(periods > 48 && { OMP_WAIT_POLICY: 'passive' }), ...allowRoot };
  return kept(key, () => JSON.parse(execFileSync(command, args, { env, encoding: 'utf8' })));
}

const perSolve = (run) => (run.linearIterations / run.linearSolves).toFixed(1);

async function besideIpopt() {
  const rows = [];
  for (const count of [24, 48]) {
    const { network, periods, storage } = await germany(count);
    const theirs = await ipopt(`germany-${count}`, network, { periods, storage, ramp: 0.4 });
    const ours = await solve('germany', count, { threads: 1 });
    assertAgreement(`${count} hours`, [ours.objective / theirs.objective], [1], 1e-5);
    const cells = [ours, theirs].flatMap((run) => [run.objective.toFixed(0), run.iterations, digits(run.cpuS)]);
    rows.push([count, ...cells, ratio(theirs.cpuS, ours.cpuS)]);
  }
  return table(['hours', 'cost', 'iterations', 'CPU s', "Ipopt's cost", 'iterations', 'CPU s', 'faster by'], rows);
}

async function methods() {
  const runs = [
    ['direct, 1 thread', await solve('germany', 48, { threads: 1 })],
    ['direct, 2 threads', await solve('germany', 48, { threads: 2 })],
    ['direct, 2 processes', await solve('germany', 48, { threads: 1 }, 2)],
  ];
  const [[, first]] = runs;
  const rows = runs.map(([label, run]) => {
    assertAgreement(label, [run.objective / first.objective], [1], 1e-6);
    return [
      label,
      run.objective.toFixed(2),
      run.iterations,
      perSolve(run),
      digits(run.wallS),
      ratio(first.wallS, run.wallS),
    ];
  });
  return table(['48 hours', 'cost', 'iterations', 'GMRES per solve', 'seconds', 'speed-up'], rows);
}

async function month() {
  const rows = [];
  for (const name of ['germany', 'stand-in']) {
    for (const count of [76, 768]) {
      const run = await solve(name, count, { threads: 2 });
      const perSystem = digits(run.cpuS / count / run.iterations, 2);
      rows.push([
        name,
        count,
        run.iterations,
        perSolve(run),
        digits(run.cpuS),
        perSystem,
        digits(run.peakGb, 2),
        digits(run.estimatedMemoryGb, 2),
      ]);
    }
  }
  const header = [
    'grid',
    'hours',
    'iterations',
    'GMRES per solve',
    'core-s',
    'core-s per period and system',
    'peak GB',
    'estimated GB',
  ];
  return table(header, rows);
}

/** Work is that of the first ten seconds of a 48-hour Schwarz run, for 16 times the periods. Sums grow with the periods too. */
async function projection() {
  const { wallS, iterations, mpi } = await solve('germany', 48, { threads: 1, method: 'schwarz', timeLimitS: 10 }, 2);
  const rows = [32, 128].map((ranks) => {
    const compute = (16 * 2 * wallS) / ranks;
    const sums = 2 * (Math.log2(ranks) * LATENCY_S * mpi.sums + (16 * mpi.summedBytes) / BYTES_PER_S);
    const relayed = ranks * (LATENCY_S * mpi.sends + mpi.sentBytes / BYTES_PER_S);
    return [
      ranks,
      ...[compute, sums + relayed, compute + sums + relayed].map((seconds) => digits(seconds / iterations, 2)),
    ];
  });
  const each = (value) => digits(value / iterations, 2);
  const traffic = `Measured for each Newton system of that run: ${each(mpi.sums)} sums of ${each(mpi.summedBytes / 1e6)} MB in all, and ${each(mpi.sends)} messages of ${each(mpi.sentBytes / 1e6)} MB in all.`;
  return `${traffic}\n\n${table(['ranks, projected', 'compute s', 'messages s', 's per Newton system'], rows)}`;
}

export default async function measure() {
  installPeers('casadi', 'scipy');
  return { ipopt: await besideIpopt(), methods: await methods(), month: await month(), projection: await projection() };
}
