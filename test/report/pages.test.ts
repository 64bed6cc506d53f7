// Reports as a person meets them: written by the command line, and opened in Chromium.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { readNetwork, renderReport, writeNetwork } from '../../src/index.js';
import { cellsOf, useBrowser } from '../support/browser.js';
import { busbar, example, hasData, matpowerCase, root, scratch, scratchFile } from '../support/files.js';

const newPage = useBrowser();
const inExamples = (name) => join(root, 'examples', name);
const street = inExamples('street.dss');

async function openFile(file) {
  const { page, requests } = await newPage();
  await page.goto(pathToFileURL(file).href);
  expect(requests).toHaveLength(1);
  return page;
}

async function reportOf(...args) {
  const file = join(scratch(), 'report.html');
  const { status, json } = busbar(...args, '--json', '--report', file);
  return { status, json, file, page: await openFile(file) };
}

const rowsOf = (page, table) => cellsOf(page.locator(`#table-${table} tbody tr`));
const titlesOf = (page) => page.locator('figcaption h2').allTextContents();

/** Every column of the JSON's table is on the page, to the digits shown. */
async function expectTable(page, name, table) {
  const headings = await page.locator(`#table-${name} th`).allTextContents();
  const rows = await rowsOf(page, name);
  expect(rows.length).toBeGreaterThan(0);
  for (const [column, given] of Object.entries(table)) {
    const values = given.flat();
    for (const [row, cells] of rows.entries()) {
      const [text, value] = [cells[headings.indexOf(column)], values[row % values.length]];
      if (typeof value !== 'number') expect(text).toBe(value ?? '–');
      else
        expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(
          Math.abs(value) * (Math.abs(value) < 1e-4 ? 5e-3 : 5e-6),
        );
    }
  }
}

async function exported(page, table) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.click(`#table-${table} >> text=Export CSV`),
  ]);
  return readFileSync(await download.path(), 'utf8');
}

const drawn = (page) => page.$eval('.map canvas', (canvas) => canvas.toDataURL());
const daily = scratchFile.bind(null, 'day.csv', 'time,load.*.scale\n0,0.5\n1,1\n2,0.8\n');
const fixed = (value, digits) => value.toFixed(digits);

// The command, its pictures, a table, a figure that is shown, and the last point of the first chart.
test.each([
  [
    'pf',
    () => [example],
    ['The grid', 'Voltage profile', 'Branch loading'],
    'branches',
    (r) => fixed(r.lossesMw, 2),
    (r) => Math.max(...r.buses.vmPu),
  ],
  ['pf', () => [street], ['The feeder', 'Voltage profile'], 'nodes', (r) => fixed(1000 * r.lossesMw, 2)],
  [
    'series',
    () => [example, '--profiles', inExamples('valley-day.csv')],
    ['Voltage envelope', 'Voltage: duration curve'],
    'steps',
    (r) => fixed(r.energyLossesMwh, 2),
    (r) => r.steps.minVmPu.at(-1),
  ],
  [
    'series',
    () => [street, '--profiles', daily()],
    ['Voltage envelope', 'Power from the source'],
    'steps',
    (r) => fixed(Math.min(...r.steps.minVmPu), 4),
    (r) => r.steps.minVmPu.at(-1),
  ],
  [
    'contingency',
    () => [example],
    ['Outages by loading', 'Outages by voltage'],
    'outages',
    (r) => fixed(Math.max(...r.outages.maxLoadingPercent), 1),
  ],
  [
    'continuation',
    () => [example, '--full-curve'],
    ['Nose curve'],
    'curve',
    (r) => fixed(r.maxLoadFactor, 5),
    (r) => r.weakestBuses.vmPu[0],
  ],
  ['opf', () => [example], ['Prices', 'Buses by price'], 'buses', (r) => fixed(Math.max(...r.buses.pricePerMwh), 2)],
  [
    'dopf',
    () => [example, '--profiles', inExamples('valley-load.csv'), '--storage', inExamples('valley-storage.csv')],
    ['Dispatch', 'Storage charge', 'Prices'],
    'generators',
    (r) => fixed(r.lossesMwh, 2),
    (r) => r.generators.pMw.at(-1)[1],
  ],
])('$0, with $2', async (command, args, titles, table, figure, lastPoint) => {
  const { status, json, page } = await reportOf(command, ...args());
  expect(status).toBe(0);
  expect(await titlesOf(page)).toEqual(expect.arrayContaining(titles));
  expect((await page.locator('.verdict, .figures').allTextContents()).join()).toContain(figure(json));
  await expectTable(page, table, json[table]);
  if (!lastPoint) return;
  await page.locator('.chart [role=group]').first().press('End');
  expect(await page.locator('.u-legend').first().textContent()).toContain(
    String(Number(lastPoint(json).toPrecision(6))),
  );
});

test('sensitivity, the QV curve, a comparison, and an analysis without a page of its own', async () => {
  const ptdf = await reportOf('sensitivity', example, '--kind', 'ptdf');
  await expectTable(ptdf.page, 'values', { id: ptdf.json.rows, id4: ptdf.json.values.map((row) => row[3]) });
  const radial = scratchFile(
    'radial.dss',
    'new circuit.c basekv=11 bus1=a\nnew line.l bus1=a bus2=b r1=1 x1=2 length=1\nnew load.d bus1=b kv=11 kw=900\n',
  );
  const qv = await reportOf('qv', radial, '--bus', 'b');
  await expectTable(qv.page, 'curve', qv.json.curve);

  const compared = await reportOf('compare', example);
  await expectTable(compared.page, 'methods', compared.json.methods);
  await compared.page.locator('.chart [role=group]').first().press('Home');
  expect(await compared.page.textContent('.u-legend')).toContain(
    `newton${Number(compared.json.mismatchHistoriesPu.newton[0].toPrecision(6))}`,
  );

  const machines = { id: ['a', 'b'], speedPu: [1.5, 1] };
  const page = await openFile(
    scratchFile('page.html', await renderReport({ analysis: 'unheard-of', machines, stable: true })),
  );
  expect(await page.textContent('.figures')).toBe('stabletrue');
  await expectTable(page, 'machines', machines);
});

test('a failure shows where, and does not pass for a solution', async () => {
  const network = await readNetwork(example);
  network.loads.set(9, { pMw: 500 });
  const file = join(scratch(), 'heavy.json');
  await writeNetwork(network, file);
  const flow = await reportOf('pf', file);
  expect(flow.status).toBe(1);
  expect(await flow.page.textContent('.verdict.failed')).toContain('No power flow solution');
  expect(await flow.page.textContent('.finding td')).toContain(`Bus ${flow.json.error.weakestBuses[0].id}`);
  expect(await flow.page.textContent('.map')).toContain('Where it fails');
  expect(await flow.page.textContent('#table-buses')).toContain('not a solution');
  const dispatch = await reportOf('opf', file);
  expect(dispatch.status).toBe(1);
  expect(await dispatch.page.textContent('.finding')).toContain('broken limit');
});

test('tables sort, search and export; the map and charts answer the pointer and the keys', async () => {
  const places = [
    'bus;x;y',
    ...[1, 2, 3, 4, 5, 6, 7, 8, 9].map((id) => `${id};${(id - 1) % 3},5;${Math.ceil(id / 3)}`),
  ];
  const { page, json } = await reportOf('pf', example, '--coordinates', scratchFile('places.csv', places.join('\r\n')));
  const { id, vmPu } = json.buses;
  const byVoltage = id.toSorted((a, b) => vmPu[a - 1] - vmPu[b - 1]);
  const ids = async () => (await rowsOf(page, 'buses')).map(([cell]) => Number(cell));
  await page.click('#table-buses th >> text=vmPu');
  expect(await ids()).toEqual(byVoltage);
  await page.keyboard.press('Enter');
  expect((await ids()).at(-1)).toBe(byVoltage[0]);
  await page.fill('#table-buses input', 'millbrook TOWN');
  expect(await exported(page, 'buses')).toBe(
    `id,name,baseKv,vmPu,vaDeg\n8,Millbrook town,20,${vmPu[7]},${json.buses.vaDeg[7]}\n`,
  );

  // The coordinates put bus 5 in the middle.
  await page.hover('.map canvas');
  expect(await page.textContent('.tip')).toBe(`Bus 5 (Millbrook)Voltage: ${Number(vmPu[4].toPrecision(6))} pu`);
  const { x, y, width, height } = await page.locator('.map canvas').boundingBox();
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + 50, y + height / 2 + 40);
  await page.mouse.up();
  await page.mouse.move(x + width / 2 + 51, y + height / 2 + 40);
  expect(await page.textContent('.tip:visible')).toContain('Bus 5');
  await page.keyboard.press('0');
  const whole = await drawn(page);
  await page.mouse.wheel(0, -200);
  await expect.poll(() => drawn(page)).not.toBe(whole);
  await page.keyboard.press('n');
  expect(await page.textContent('.tip:visible')).toContain('Bus 1 (Infeed)');
  await page.locator('.u-over').first().hover();
  await expect.poll(() => page.locator('.u-legend').first().textContent()).toContain(`5, Bus ${byVoltage[4]} `);

  const ground = () => page.$eval('.card', (card) => getComputedStyle(card).backgroundColor);
  const light = await drawn(page);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await ground()).toBe('rgb(26, 32, 40)');
  await expect.poll(() => drawn(page)).not.toBe(light);
  await page.emulateMedia({ media: 'print' });
  expect([await ground(), await page.isVisible('.tools')]).toEqual(['rgb(255, 255, 255)', false]);
});

test('names stay text, in the page and in every CSV', async () => {
  const [markup, formula] = ['</script><img src=x onerror=alert(1)>', '=1+1'];
  const network = await readNetwork(example);
  network.name = markup;
  network.buses.set(1, { name: markup, vmMaxPu: 1 });
  network.buses.set(2, { name: formula });
  const folder = scratch();
  await writeNetwork(network, join(folder, 'grid.json'));
  const { page } = await reportOf('pf', join(folder, 'grid.json'));
  expect(await page.textContent('h1')).toBe(markup);
  expect(await page.textContent('.finding td')).toBe(`Bus 1 (${markup})`);
  await page.locator('.map canvas').press('n');
  expect(await page.textContent('.tip b')).toBe(`Bus 1 (${markup})`);
  expect((await rowsOf(page, 'buses')).slice(0, 2).map((cells) => cells[1])).toEqual([markup, formula]);
  expect(await page.locator('img').count()).toBe(0);
  expect(await exported(page, 'buses')).toContain("\n2,'=1+1,");

  const script = `new circuit.c basekv=11 bus1=a\nnew line.l bus1=a bus2="${formula}" r1=1 x1=2\nnew load.d bus1="${formula}" kv=11 kw=9\n`;
  expect(busbar('pf', scratchFile('named.dss', script), '--out', join(folder, 'flow.csv')).status).toBe(0);
  expect(readFileSync(join(folder, 'flow.csv'), 'utf8')).toContain("\n'=1+1.1,");
  const list = scratchFile('list.csv', `name,branch\n${formula},2\n`);
  expect(busbar('contingency', example, '--list', list, '--out', join(folder, 'n1.csv')).status).toBe(0);
  expect(readFileSync(join(folder, 'n1.csv'), 'utf8')).toContain("'=1+1");
});

test.skipIf(!hasData)('case9241pegase fits in 5 MB, with every row', async () => {
  const { page, file, json } = await reportOf('pf', matpowerCase('case9241pegase'));
  expect(statSync(file).size).toBeLessThan(5e6);
  expect(await page.textContent('#table-branches .pager')).toContain('of 16,049');
  await expectTable(page, 'buses', json.buses);
});
