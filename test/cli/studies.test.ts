import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { busbar, cli, example, root, scratch, scratchFile } from '../support/files.js';

const day = join(root, 'examples', 'valley-day.csv');
const lines = (file) => readFileSync(file, 'utf8').trimEnd().split('\n');

test('series prints its steps, and streams its columns', () => {
  const out = join(scratch(), 'day.csv');
  const { json, status } = busbar(
    'series',
    example,
    '--profiles',
    day,
    '--json',
    '--out',
    out,
    '--columns',
    'vmPu,branches.pFromMw',
  );
  expect([status, json.analysis, json.steps.time[18], json.steps.status.length]).toEqual([
    0,
    'series',
    '2024-01-15T18:00',
    24,
  ]);
  const buses = lines(out.replace('.csv', '.buses.csv'));
  expect([buses[0], buses.length, lines(out).length]).toEqual(['step,id,vmPu', 1 + 24 * 9, 25]);
  expect(buses).toContain(`18,${json.steps.minVmBus[18]},${json.steps.minVmPu[18]}`);
  expect(busbar('series', example, '--profiles', day).stdout).toMatch(/24 steps by newton.*24 solved/);
});

test('a wrong profile is named with its line, and a step without a solution is no failure', () => {
  const wrong = busbar('series', example, '--profiles', scratchFile('p.csv', 'Title\ntime,load.99.pMw\n0,1\n'));
  expect([wrong.status, wrong.stderr]).toEqual([2, expect.stringMatching(/line 2: .*no load with id 99/)]);
  const { status, json } = busbar(
    'series',
    example,
    '--profiles',
    scratchFile('p.csv', 't,load.*.scale\n0,1\n1,50\n'),
    '--json',
  );
  expect([status, json.steps.status, json.steps.minVmPu[1]]).toEqual([0, ['solved', 'diverged'], null]);
});

test('Ctrl-C keeps the finished steps', async () => {
  const profiles = scratchFile(
    'long.csv',
    `t,load.*.scale\n${Array.from({ length: 200000 }, (_, step) => `${step},1`).join('\n')}`,
  );
  const folder = scratch();
  const child = spawn(
    process.execPath,
    [cli, 'series', example, '--profiles', profiles, '--threads', '1', '--out', join(folder, 'a.csv')],
    { stdio: 'ignore' },
  );
  await vi.waitUntil(() => readdirSync(folder).some((name) => statSync(join(folder, name)).size > 0), {
    timeout: 20000,
    interval: 5,
  });
  child.kill('SIGINT');
  expect((await once(child, 'exit'))[0]).toBe(130);
  const steps = lines(join(folder, 'a.csv')).length - 1;
  expect([steps > 0 && steps < 200000, lines(join(folder, 'a.buses.csv')).length - 1]).toEqual([true, 9 * steps]);
}, 30000);

test('contingency takes a list', () => {
  const list = join(root, 'examples', 'valley-outages.csv');
  const { json } = busbar('contingency', example, '--list', list, '--json');
  expect(json.outages).toMatchObject({ branch: [2, null, 10, null], lostLoadMw: [0, 0, 18, 0] });
  expect(busbar('contingency', example, '--list', list).stdout).toMatch(/18.00 MW +after Ashford transformer/);
});

test('sensitivity gives a matrix as JSON and as CSV', () => {
  const out = join(scratch(), 'lodf.csv');
  const { json } = busbar(
    'sensitivity',
    example,
    '--kind',
    'lodf',
    '--rows',
    '3,2',
    '--columns',
    '9,2',
    '--json',
    '--out',
    out,
  );
  expect(json).toMatchObject({
    rows: [3, 2],
    columns: [9, 2],
    islanding: [9],
    values: [
      [null, expect.closeTo(-1, 9)],
      [null, -1],
    ],
  });
  expect([lines(out)[0], lines(out)[2]]).toEqual(['id,id9,id2', '2,,-1']);
  expect(busbar('sensitivity', example).status).toBe(2);
});

test('continuation gives the nose and the curve', () => {
  const { json } = busbar('continuation', example, '--q-limits', '--json');
  expect(json.maxLoadFactor).toBe(Math.max(...json.curve.loadFactor));
  expect(busbar('continuation', example, '--q-limits').stdout).toContain(json.maxLoadFactor.toFixed(5));
});
