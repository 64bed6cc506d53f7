// The example's own main, preload, page and engine, with a stand-in for Electron between them.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { contingencyAnalysis, generateNetwork, powerFlow, readNetwork, writeNetwork } from '../../src/index.js';
import { cellsOf, useBrowser } from '../support/browser.js';
import { standIn } from '../support/electron.js';
import { example, root, scratch, scratchFile } from '../support/files.js';

const newPage = useBrowser();

async function startTool() {
  const folder = scratch();
  execFileSync(process.execPath, [join(root, 'examples', 'electron', 'build.mjs'), folder]);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules', 'busbar'));
  const { page } = await newPage();
  const { electron, state } = standIn(page);
  onTestFinished(() => {
    for (const child of state.children) child.kill();
  });
  globalThis.electronStandIn = electron;
  const main = join(folder, 'main.js');
  writeFileSync(
    main,
    readFileSync(main, 'utf8').replace(/import (\{.*\}) from "electron"/, 'const $1 = electronStandIn'),
  );
  await import(pathToFileURL(main).href);
  await state.loaded;
  const open = (file) => state.files.push(file) && page.click('#open');
  const shows = (selector, text) => expect.poll(() => page.textContent(selector), { timeout: 30_000 }).toContain(text);
  return { page, state, open, shows };
}

test('the tool opens a case, solves each edit, and studies outages', async () => {
  const { page, state, open, shows } = await startTool();
  expect(state.webPreferences).toMatchObject({ contextIsolation: true, sandbox: true, nodeIntegration: false });
  await open(scratchFile('broken.m', 'mpc.bus = [1 3'));
  await shows('#status', 'broken.m');

  const network = await readNetwork(example);
  const agrees = async () => shows('#status', `Losses: ${(await powerFlow(network)).lossesMw.toFixed(4)} MW`);
  await open(example);
  await agrees();
  await page.focus('canvas');
  for (const key of ['n', 'n', 'n', 'n', 'Enter']) await page.keyboard.press(key);
  expect(await page.inputValue('#demand')).toBe('48');
  await page.fill('#demand', '9000');
  await shows('#status', 'no power flow solution');
  await page.fill('#demand', '75');
  network.loads.set(4, { pMw: 75 });
  await agrees();
  await page.selectOption('#branch', '8');
  await page.uncheck('#in-service');
  network.branches.set(8, { inService: false });
  await agrees();

  await page.click('#study');
  const { counts, outages } = await contingencyAnalysis(network);
  await shows('#summary', `${outages.name.length} outages: ${counts.solved} solved, ${counts.islanded} islanded`);
  const highest = Math.max(...outages.maxLoadingPercent.filter(Number.isFinite));
  expect((await cellsOf(page.locator('#outages tr')))[counts.diverged][1]).toContain(`${highest.toFixed(1)}%`);
  if (process.env.BUSBAR_SCREENSHOTS) await page.screenshot({ path: join(process.env.BUSBAR_SCREENSHOTS, 'tool.png') });
});

test('a long study shows progress and can be cancelled, and the tool outlives its engine', async () => {
  const { page, state, open, shows } = await startTool();
  const file = join(scratch(), 'large.arrow');
  await writeNetwork(await generateNetwork('transmission', { buses: 6000 }), file);
  await open(file);
  await shows('#status', 'Solved');
  await page.evaluate(() => {
    window.busbar.onProgress(() => document.getElementById('cancel').click());
    document.getElementById('study').click();
  });
  await shows('#summary', 'Cancelled after');
  const share = await page.$eval('#progress', (bar) => bar.position);
  expect(share > 0 && share < 1).toBe(true);

  const [engine] = state.children;
  engine.kill();
  await once(engine, 'exit');
  await open(example);
  await shows('#name', 'valley');
});
