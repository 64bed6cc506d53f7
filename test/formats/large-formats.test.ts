import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Network, powerFlow, readNetwork, writeNetwork } from '../../src/index.js';
import { expectClose, rejection } from '../support/expect.js';
import { busbar, example, root, scratch, scratchFile } from '../support/files.js';

const fixture = (name) => join(root, 'test', 'fixtures', name);
const contentOf = (network) => ({
  ...network,
  ...Object.fromEntries(
    network
      .stores()
      .map((store) => [store.table, [store.length, store.storedNames().map((name) => [name, store.copy(name)])]]),
  ),
});

test('the binary format keeps everything, and version 1 stays readable', async () => {
  const network = await readNetwork(fixture('network-v1.json'));
  const file = join(scratch(), 'grid.arrow');
  await writeNetwork(network, file);
  for (const stored of [file, fixture('network-v1.arrow')])
    expect(contentOf(await readNetwork(stored))).toEqual(contentOf(network));
});

test('a file from pyarrow, with LZ4, 64-bit ids, text types and nulls', async () => {
  const { buses, branches } = await readNetwork(fixture('network-pyarrow.arrow'));
  expect([buses.length, buses.get(1000).type, buses.get(1199).type]).toEqual([200, 'reference', 'pq']);
  expect(branches.get(199)).toMatchObject({ from: 1198, to: 1199, xPu: 0.001, inService: true, ratingMva: Infinity });
});

test('a cut-off or corrupted binary file is refused with its cause', async () => {
  const file = join(scratch(), 'grid.arrow');
  await writeNetwork(await readNetwork(example), file);
  const bytes = readFileSync(file);
  for (let at = 8; at < bytes.length - 26; at += 211) {
    writeFileSync(file, bytes.subarray(0, at));
    expect((await rejection(readNetwork(file))).message).toMatch(/cut off/);
    writeFileSync(file, bytes.with(at, bytes[at] ^ 4));
    expect((await rejection(readNetwork(file))).message).toMatch(/corrupted: its checksum/);
  }
  const { status, stderr } = busbar('pf', scratchFile('cut', bytes.subarray(0, 1000)));
  expect([status, stderr]).toEqual([2, expect.stringMatching(/cut: the file is cut off/)]);
});

function folderOf(changes = {}) {
  const folder = scratch();
  const files = {
    'Nodes.csv': 'ID;kV;geometry\nMS-1;10;POINT(1 2)\n7;0,4;\nLS 2;0,4;',
    'cables.csv': 'id,from_node,to_node,length_m,r_ohm_per_km,x_ohm_per_km\n1,7,LS 2,200,0.2,0.08',
    'transformers.csv': 'id,from,to,rating_kva,impedance_percent\n1,MS-1,7,400,4',
    'sources.csv': 'bus\nMS-1',
    'customers.csv': 'id,node,p_kw\n871,LS 2,30',
    ...changes,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test('a folder of CSV tables with text keys', async () => {
  const built = new Network();
  for (const baseKv of [10, 0.4, 0.4]) built.addBus({ baseKv, type: baseKv > 1 ? 'reference' : 'pq' });
  built.addLine({ from: 2, to: 3, lengthKm: 0.2, rOhmPerKm: 0.2, xOhmPerKm: 0.08 });
  built.addTransformer({ from: 1, to: 2, ratingMva: 0.4, impedancePercent: 4 });
  built.addGenerator({ bus: 1 });
  built.addLoad({ bus: 3, pMw: 0.03 });
  const read = await readNetwork(folderOf());
  expect(read.buses.column('name')).toEqual(['MS-1', '7', 'LS 2']);
  expect([...read.loads.column('id')]).toEqual([871]);
  expect(read.warnings.join()).toMatch(/columns not used: geometry/);
  expectClose((await powerFlow(read)).buses.vmPu, (await powerFlow(built)).buses.vmPu, 1e-12);
});

test("a folder's problems are listed with file and line", async () => {
  const { message } = await rejection(
    readNetwork(folderOf({ 'sources.csv': 'bus\nMS-2', 'customers.csv': 'node,p_kw\n7,1\n7,much' })),
  );
  expect(message).toMatch(
    /sources.csv, line 2: bus MS-2 does not exist[\s\S]*customers.csv, line 3: p_kw must be a number/,
  );
  const twice = await rejection(readNetwork(folderOf({ 'customers.csv': 'id,node,p_kw\n4,7,1\n4,7,2' })));
  expect(twice.message).toMatch(/customers.csv, line 3: load 4: duplicate id/);
});
