// What an application feels: the cost of the API over the addon, stalls of the event loop, and reports.
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { packNetwork } from '../../dist/addon/pack.js';
import { assertMemory } from '../../dist/analyses/power-flow/checks.js';
import { createNativeSolver, powerFlowJob } from '../../dist/analyses/power-flow/native.js';
import { POWER_FLOW_SETTINGS } from '../../dist/analyses/power-flow/options.js';
import * as busbar from '../../dist/index.js';
import { resolveOptions } from '../../dist/options.js';
import { assertAgreement, dataPath, digits, scratchPath, table } from '../lib/measure.mjs';

const RUNS = 400;
const ONE_THREAD = { threads: 1 };
const read = (name) => busbar.readNetwork(dataPath('data', 'matpower', `${name}.m`));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function timed(times, work) {
  const started = performance.now();
  const value = await work();
  times.push(performance.now() - started);
  return value;
}

/** Three copies of the grid take the same edits in turn: through the addon alone, `solveSync` and `solve`. */
async function resolve(label, edit) {
  const [bare, ...grids] = await Promise.all([0, 1, 2].map(() => read('case2869pegase')));
  const settings = resolveOptions(POWER_FLOW_SETTINGS, {});
  const solver = createNativeSolver({ settings });
  const solvers = grids.map((grid) => new busbar.PowerFlowSolver(grid));
  const times = [[], [], []];
  for (let run = 0; run < RUNS; run++) {
    edit(bare, run);
    const network = packNetwork(bare);
    const request = { network, settings, solver, availableBytes: assertMemory(network, false) };
    const native = await timed(times[0], () => powerFlowJob.runSync(request, ONE_THREAD));
    for (const [k, call] of ['solveSync', 'solve'].entries()) {
      const { buses } = await timed(times[k + 1], () => {
        edit(grids[k], run);
        return solvers[k][call](ONE_THREAD);
      });
      assertAgreement(label, buses.vmPu, native.buses.vmPu, 1e-9);
    }
  }
  const [nativeMs, ...others] = times.map(median);
  return [label, digits(nativeMs), ...others.flatMap((ms) => [digits(ms), `${(ms / nativeMs).toFixed(2)}x`])];
}

async function stall(label, analysis) {
  let [last, longest] = [performance.now(), 0];
  const note = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const [timer, total] = [setInterval(note, 1), []];
  await timed(total, analysis);
  note();
  clearInterval(timer);
  return [label, digits(total[0]), digits(longest, 2)];
}

async function stalls() {
  const grid = await read('case2869pegase');
  const germany = await busbar.readNetwork(dataPath('data', 'germany', 'germany585.m'));
  const hours = (count) => {
    const file = scratchPath(`hours-${count}.csv`);
    writeFileSync(
      file,
      `time,load.*.scale\n${Array.from({ length: count }, (_, k) => `${k},${1 - (k % 24) / 1000}\n`).join('')}`,
    );
    return file;
  };
  const [many, few] = [hours(2000), hours(6)];
  return [
    await stall('series, 2,000 steps', () => busbar.series(grid, many)),
    await stall('N-1', () => busbar.contingencyAnalysis(grid)),
    await stall('PTDF', () => busbar.sensitivity(grid, { kind: 'ptdf' })),
    await stall('continuation', () => busbar.continuation(grid)),
    await stall('OPF', () => busbar.optimalPowerFlow(grid)),
    await stall('multi-period OPF, germany585, 6 periods', () => busbar.dynamicOptimalPowerFlow(germany, few)),
  ];
}

/** The time between frames while the map moves at every frame. */
async function panning(file) {
  const browser = await chromium.launch({ executablePath: process.env.BUSBAR_CHROMIUM ?? '/usr/bin/chromium' });
  const page = await browser.newPage({ viewport: { width: 1280, height: 1000 } });
  await page.goto(pathToFileURL(file).href);
  await page.waitForTimeout(1000);
  const frames = await page.$eval('.map canvas', async (canvas) => {
    const times = [];
    for (let frame = 0; frame <= 120; frame++) {
      canvas.dispatchEvent(new KeyboardEvent('keydown', { key: frame % 8 < 4 ? 'ArrowLeft' : 'ArrowRight' }));
      times.push(await new Promise(requestAnimationFrame));
    }
    return times.slice(1).map((time, k) => time - times[k]);
  });
  await browser.close();
  return `${digits(median(frames))}, at worst ${digits(Math.max(...frames))}`;
}

async function report(label, grid, isMapped) {
  const [result, times] = [await busbar.powerFlow(grid), []];
  const html = await timed(times, () => busbar.renderReport(result, { grid }));
  const file = scratchPath('report.html');
  writeFileSync(file, html);
  return [
    label,
    digits(Buffer.byteLength(html) / 1e6),
    digits(times[0] / 1000, 2),
    isMapped ? await panning(file) : 'no map',
  ];
}

export default async function measure() {
  const changeLoad = (grid, run) => grid.loads.set(grid.loads.store.cell('id', 10), { pMw: 50 + 20 * (run % 2) });
  const switchBranch = (grid, run) => grid.branches.set(1, { inService: run % 2 === 0 });
  return {
    resolve: table(
      ['edit', 'addon alone', '`solveSync`', 'ratio', '`solve`', 'ratio'],
      [await resolve('change a load', changeLoad), await resolve('open or close a line', switchBranch)],
    ),
    stalls: table(['analysis', 'whole', 'longest stall'], await stalls()),
    reports: table(
      ['power flow of', 'MB', 'seconds to write', 'ms between frames when panning'],
      [
        await report('case9241pegase', await read('case9241pegase'), true),
        await report('27 million buses', await busbar.generateNetwork('distribution', { buses: 27e6 }), false),
      ],
    ),
  };
}
