import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeProgress } from '../../src/cli/progress.js';
import { powerFlow, readNetwork } from '../../src/index.js';
import { busbar, example, scratch, scratchFile } from '../support/files.js';

const TEXT = readFileSync(example, 'utf8');
const edited = (statements) => scratchFile('edited.m', TEXT + statements);

test('pf --json gives the fields of the contract, with the values of the API', async () => {
  const { status, json } = busbar(
    'pf',
    example,
    '--json',
    '--flat',
    '--q-limits',
    '--distributed-slack',
    '--tolerance',
    '1e-10',
    '--threads',
    '1',
    '--linear-solver',
    'klu',
  );
  const expected = await powerFlow(await readNetwork(example), {
    flat: true,
    qLimits: true,
    distributedSlack: true,
    tolerancePu: 1e-10,
    linearSolver: 'klu',
  });
  expect(status).toBe(0);
  expect(json).toMatchObject({
    converged: true,
    method: 'newton',
    warnings: [],
    iterations: expected.iterations,
    lossesMw: expected.lossesMw,
  });
  expect(Object.keys(json.timing)).toEqual(['readMs', 'solveMs']);
  for (const table of ['buses', 'generators', 'branches']) {
    for (const [column, values] of Object.entries(expected[table])) expect(json[table][column]).toEqual([...values]);
  }
});

test('the summary puts the worst violations first, and warnings on stderr', () => {
  const { status, stdout, stderr } = busbar('pf', edited('mpc.bus(8:9, 3) = [42 30]; mpc.gen(3, 8) = 0;'));
  expect(status).toBe(0);
  expect(stdout).toMatch(/2 branches overloaded:\n {2}branch 10 \(7-9\) +12\d\.\d% +of 25.00 MVA\n {2}branch 9 /);
  expect(stderr).toMatch(/^warning: PV solved as PQ.*bus 6\.\n$/);
});

test('--summary, --out and --quiet', () => {
  const out = join(scratch(), 'result.json');
  expect(busbar('pf', example, '--summary', '--quiet', '--out', out)).toMatchObject({
    status: 0,
    stdout: '',
    stderr: '',
  });
  const written = JSON.parse(readFileSync(out, 'utf8'));
  expect([written.converged, written.buses]).toEqual([true, undefined]);
});

test('an overloaded grid exits 1 and names the weakest bus', () => {
  const { status, json, stderr } = busbar('pf', edited('mpc.bus(9, 3) = 300;'), '--json');
  expect([status, json.converged, json.error.code, json.buses]).toEqual([1, false, 'NOT_CONVERGED', undefined]);
  expect(stderr).toMatch(/Weakest: buses 9, /);
});

test.each([
  [['pf', 'missing.m'], /cannot read missing.m: no such file/],
  [['pf'], /missing required argument/],
  [['pf', example, '--method', 'magic'], /one of auto, newton/],
  [['pf', example, '--tolerance', '1,5'], /must be a number/],
  [['pf', example, '--qlimits'], /Did you mean --q-limits/],
  [['pf', example, '--out', join(example, 'x.json')], /cannot write/],
  [['convert', example, 'grid.xlsx'], /names no format/],
  [['solve'], /unknown command/],
])('%j exits 2 without a stack trace', (args, message) => {
  const { status, stderr, json } = busbar(...args, '--json');
  expect([status, json.converged]).toEqual([2, false]);
  expect(json.error.message).toMatch(message);
  expect(stderr).toBe(`error: ${json.error.message}\n`);
});

test('check lists warnings, or every problem with its line', () => {
  expect(busbar('check', edited('mpc.branch(10, 11) = 0;'), '--json').json).toMatchObject({
    valid: true,
    islands: 2,
    warnings: [expect.stringMatching(/No supply.*bus 9/)],
  });
  const { status, stderr } = busbar('check', edited('mpc.branch(1:2, 2) = 99;'));
  expect(status).toBe(2);
  expect(stderr).toMatch(/2 problems:\n.*edited.m, line 30: branch 1: to bus 99 does not exist.\n.*line 31/);
});

test('convert goes there and back', () => {
  const [json, m] = [join(scratch(), 'grid.json'), join(scratch(), 'grid.m')];
  expect([busbar('convert', example, json).status, busbar('convert', json, m).status]).toEqual([0, 0]);
  expect(busbar('pf', m, '--json').json.buses).toEqual(busbar('pf', example, '--json').json.buses);
});

test('methods and help', () => {
  expect(busbar('methods', '--json').json.pf).toContainEqual({ name: 'dc', summary: expect.any(String), exact: false });
  expect(busbar('pf', '--help')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/--tolerance <number>[\s\S]*Examples:/),
  });
  expect(busbar()).toMatchObject({ status: 2, stderr: expect.stringMatching(/Commands:/) });
});

test('the progress line gives the time left', () => {
  expect(describeProgress({ stage: 'steps', done: 1000, total: 4000 }, 2000)).toBe(
    '[######------------------] steps 1,000 of 4,000  6.0 s left',
  );
});
