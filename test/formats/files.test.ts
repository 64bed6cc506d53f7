import { mkdirSync, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { csvCell } from '../../src/formats/csv-writer.js';
import { writeAtomically } from '../../src/formats/files.js';
import { powerFlow, readNetwork, writeNetwork, writeResult } from '../../src/index.js';
import { rejection } from '../support/expect.js';
import { example, root, scratch, scratchFile } from '../support/files.js';
import { randomGrid, rowsOf, twoBuses } from '../support/grids.js';

describe('network JSON', () => {
  const fixture = join(root, 'test', 'fixtures', 'network-v1.json');
  const text = readFileSync(fixture, 'utf8');

  test('write then read is the identity', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), fc.string({ unit: 'binary' }), async (seed, name) => {
        const network = randomGrid(seed, { exotic: true });
        network.buses.set(1, { name, vmMaxPu: Infinity });
        network.storage.add({ id: 40, bus: 1, finalMwh: 0 });
        const file = join(scratch(), 'grid.JSON');
        await writeNetwork(network, file);
        expect(rowsOf(await readNetwork(file))).toEqual(rowsOf(network));
      }),
    ));

  test('a file of version 1 opens whole, whatever its extension', async () => {
    expect(rowsOf(await readNetwork(scratchFile('grid.txt', text)))).toEqual(rowsOf(await readNetwork(example)));
  });

  test.each([
    ['"version": 1', '"version": 2', 'UNSUPPORTED', /version 2 is unknown/],
    ['"busbar-network"', '"busbar-result"', 'INVALID_FILE', /not a network/],
    ['"xPu": [0.06', '"xPu": [null', 'INVALID_FILE', /branches.xPu\[0\] must be a number/],
    ['"xPu": [0.06,', '"xPu": [', 'INVALID_FILE', /array of 10 values/],
    ['"xPu"', '"xOhm"', 'INVALID_FILE', /no column named "xOhm"/],
    ['"xPu": [0.06', '"xPu": [oops', 'INVALID_FILE', /not valid JSON/],
    ['"to": [2', '"to": [22', 'INVALID_NETWORK', /bus 22 does not exist/],
    ['"baseMva": 100', '"baseMva": 0', 'INVALID_FILE', /baseMva must be/],
    ['"baseMva": 100', '"extras": { "a=1;b": "" }', 'INVALID_FILE', /extras must hold/],
  ])('%s as %s is refused with its line', async (good, bad, code, message) => {
    const line = text.slice(0, text.indexOf(good)).split('\n').length;
    const error = await rejection(readNetwork(scratchFile('grid.json', text.replace(good, bad))));
    expect(error).toMatchObject({ code, problems: [{ line, message: expect.stringMatching(message) }] });
  });

  test('a cut-off file says so', async () => {
    await expect(readNetwork(scratchFile('grid.json', text.slice(0, 700)))).rejects.toThrow(
      /line \d+: not valid JSON: the file is cut off/,
    );
  });
});

describe('reading', () => {
  test.each([
    ['empty.m', ' \n', /is empty/],
    ['photo.m', Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 1]), /binary data/],
    ['notes.txt', 'hello', /not a network in a known format/],
  ])('%s is refused', (name, content, message) =>
    expect(readNetwork(scratchFile(name, content))).rejects.toThrow(message),
  );

  test('so are a missing file and one past the limit', async () => {
    expect((await rejection(readNetwork(join(scratch(), 'none.m')))).code).toBe('IO_FAILED');
    const huge = scratchFile('huge.m', '');
    truncateSync(huge, 2 ** 29);
    expect((await rejection(readNetwork(huge))).code).toBe('LIMIT_EXCEEDED');
  });
});

describe('results', () => {
  test('as JSON carry a version, and null for no value', async () => {
    const network = twoBuses();
    network.addBus({});
    const result = await powerFlow(network);
    const [file] = await writeResult(result, join(scratch(), 'result.json'));
    const buses = { id: [1, 2, 3], vmPu: [1, result.buses.vmPu[1], null] };
    expect(JSON.parse(readFileSync(file, 'utf8'))).toMatchObject({ format: 'busbar-result', version: 1, buses });
  });

  test('as CSV take a file for each table', async () => {
    const folder = scratch();
    const result = await powerFlow(twoBuses());
    await writeResult(result, join(folder, 'out.csv'));
    expect(readdirSync(folder)).toEqual(['out.branches.csv', 'out.csv', 'out.generators.csv']);
    expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toBe(
      `id,vmPu,vaDeg\n1,1,0\n2,${result.buses.vmPu[1]},${result.buses.vaDeg[1]}\n`,
    );
  });

  test('text stays text in CSV', () => {
    expect(['=1+1', '-x', 'a,"b"', -1, Number.NaN].map(csvCell)).toEqual(["'=1+1", "'-x", '"a,""b"""', '-1', '']);
  });
});

test('a write that fails leaves the old files, and nothing else', async () => {
  const old = scratchFile('old.csv', 'old');
  const blocked = join(dirname(old), 'folder');
  mkdirSync(blocked);
  await expect(
    writeAtomically([
      [old, ['new']],
      [blocked, ['new']],
    ]),
  ).rejects.toThrow(/cannot write .*folder: it is a folder/);
  expect([readFileSync(old, 'utf8'), readdirSync(dirname(old))]).toEqual(['old', ['folder', 'old.csv']]);
});
