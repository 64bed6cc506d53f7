// What reports hold, without a browser.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as api from '../../src/index.js';
import { readCoordinates } from '../../src/report/coordinates.js';
import { layOut } from '../../src/report/layout.js';
import { histogram, outline, rank } from '../../src/report/statistics.js';
import { rejection, sum } from '../support/expect.js';
import { readScript } from '../support/feeders.js';
import { busbar, example, scratch, scratchFile } from '../support/files.js';

const carried = (html, name) => JSON.parse(new RegExp(`id="${name}-data">(.*?)</script>`).exec(html)[1]);

test('ranks, histograms and outlines lose nothing that matters', () => {
  const lists = fc.array(fc.oneof(fc.integer({ min: -999, max: 999 }), fc.constant(Number.NaN)), {
    maxLength: 300,
    size: 'max',
  });
  fc.assert(
    fc.property(lists, (values) => {
      const sorted = values.filter(Number.isFinite).sort((a, b) => b - a);
      const { count, rows } = rank(values.length, (row) => values[row], 5);
      expect([count, rows.map((row) => values[row])]).toEqual([sorted.length, sorted.slice(0, 5)]);
      expect(sum(histogram(values).counts)).toBe(sorted.length);
      const kept = outline([values], values.length, 20)
        .map((row) => values[row])
        .filter(Number.isFinite);
      expect([Math.min(...kept), Math.max(...kept)]).toEqual([Math.min(...sorted), Math.max(...sorted)]);
    }),
  );
});

test('a ring is laid out as a circle, and an island apart from it', async () => {
  const from = Array.from({ length: 20 }, (_, bus) => bus);
  const { x, y } = await layOut({ size: 21, from, to: from.map((bus) => (bus + 1) % 20) });
  const [cx, cy] = [x, y].map((values) => sum(values.subarray(0, 20)) / 20);
  const radii = Array.from(x, (_, bus) => Math.hypot(x[bus] - cx, y[bus] - cy));
  for (const bus of from) expect(radii[bus] / radii[0]).toBeCloseTo(1, 1);
  expect(radii[20]).toBeGreaterThan(radii[0] + 0.5);
});

test('a large grid gets histograms of every bus and its worst areas, in a small file', async () => {
  const grid = await api.generateNetwork('distribution', { buses: 100_000 });
  const result = await api.powerFlow(grid);
  const html = await api.renderReport(result, { grid });
  expect(html.length).toBeLessThan(1.5e6);
  const [pictures, tables] = [carried(html, 'pictures'), carried(html, 'tables')];
  expect(pictures.map(({ kind }) => kind)).toEqual(['chart', 'chart', 'chart']);
  expect(sum(pictures[0].series[0].values)).toBe(100_000);
  const [areas, buses] = tables.map(({ columns }) => columns);
  const lowest = result.buses.vmPu.reduce((a, b) => Math.min(a, b));
  expect([sum(areas.buses), Math.min(...areas.minVmPu), Math.min(...buses.vmPu)]).toEqual([100_000, lowest, lowest]);
  expect(tables[1].note).toContain('The worst 2,000 of 100,000 rows');
});

test("a feeder's profile follows its lines, and its map its own coordinates", async () => {
  const grid = await readScript(`new circuit.c basekv=11 bus1=a
    new line.ab bus1=a bus2=b r1=0.2 x1=0.3 length=2 units=km
    new line.bc bus1=b.2 bus2=c.2 phases=1 r1=0.2 x1=0.3 length=500 units=m
    new load.d bus1=b kv=11 kw=900`);
  for (const [x, name] of ['a', 'b', 'c'].entries()) grid.buses.add({ name, x, y: x * x });
  const [map, { x, series }] = carried(await api.renderReport(await api.powerFlow(grid), { grid }), 'pictures');
  expect([map.x, map.y]).toEqual([
    [0, 25e4, 5e5],
    [0, 25e4, 1e6],
  ]);
  expect(x.values).toEqual([0, 2, 2.5]);
  expect(series.map(({ values }) => values[2] !== null)).toEqual([false, true, false]);
});

test('the dispatch stack of many units is by cost, and adds up to their output', async () => {
  const grid = await api.generateNetwork('transmission', { buses: 120 });
  const result = await api.dynamicOptimalPowerFlow(grid, scratchFile('load.csv', 'time,load.*.scale\n0,0.7\n1,1\n'));
  const [{ series }] = carried(await api.renderReport(result, { grid }), 'pictures');
  expect(series[0].label).toMatch(/^At .* per MWh$/);
  for (const [period, pMw] of result.generators.pMw.entries())
    expect(sum(series.map(({ values }) => values[period]))).toBeCloseTo(sum(pMw), 1);
});

test('coordinates are read as people save them, and faults are named with their lines', async () => {
  const saved = Buffer.from('\ufeffSites\r\nLat;Lon;Bus\r\n52,5;9,25;Dam\r\n;;7\r\n', 'utf16le');
  expect(await readCoordinates(scratchFile('a.csv', saved))).toMatchObject({
    isGeographic: true,
    places: new Map([['dam', [9.25, 52.5]]]),
  });
  const { problems } = await rejection(
    readCoordinates(scratchFile('b.csv', 'bus,lon,lat\n1,2,3\n1.0,2,3\n2,east,3\n3,2,300\n')),
  );
  expect(problems.map(({ line }) => line)).toEqual([3, 4, 5]);
});

test('wrong use is refused before anything is solved or written', async () => {
  const report = join(scratch(), 'report.html');
  const copy = scratchFile('case.m', readFileSync(example));
  for (const [args, words] of [
    [[example, '--coordinates', 'places.csv'], '--report'],
    [[example, '--report', report, '--coordinates', scratchFile('c.csv', 'a,b\n1,2\n')], 'the columns must be'],
    [[example, '--report', join(report, 'deeper.html')], 'no such file or folder'],
    [[copy, '--report', copy], 'would overwrite'],
  ]) {
    expect(busbar('pf', ...args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(words) });
  }
  expect(existsSync(report)).toBe(false);
  const result = await api.powerFlow(await api.readNetwork(example));
  for (const args of [
    [null],
    [{}],
    [result, { grid: {} }],
    [result, { grid: new api.Network() }],
    [result, { grid: new api.Feeder() }],
  ])
    expect((await rejection(api.renderReport(...args))).code).toBe('INVALID_ARGUMENT');
});
