import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { COLLECTIONS } from '../../src/feeder/feeder.js';
import { toNumber } from '../../src/formats/opendss/syntax.js';
import { BusbarError, powerFlow, readFeeder, writeFeeder } from '../../src/index.js';
import { rejection } from '../support/expect.js';
import { expectSameNodes, readScript, tapsOf } from '../support/feeders.js';
import { busbar, root, scratch, scratchFile } from '../support/files.js';
import { randomScript } from '../support/random-script.js';

const street = join(root, 'examples', 'street.dss');
const TEXT = readFileSync(street, 'utf8');
const NEXT_LINE = TEXT.split('\n').length;
const rowsOf = (feeder) => [feeder.settings, ...COLLECTIONS.map((name) => [...feeder[name]])];

function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

describe('the language', () => {
  test.each([
    ['8 1000 /', 0.008],
    ['1.051 0.88 0.001 3 * - - 115 12.47 / sqr *', (1.051 - 0.877) * (115 / 12.47) ** 2],
    ['30 sin, 2 3 ^ swap /', 16],
  ])('(%s)', (text, value) => expect(toNumber(text)).toBeCloseTo(value, 12));

  test.each([
    'New Load.x phases=1 bus1=End.3.4 kv=0.23 kw=2 pf=0.9',
    'NEW OBJECT="LOAD.X" 1, end.3.4, .23, 2, 0.9 ! positional',
    "new load.x ph = 1 bus='end.3.4' // abbreviated\n/* New Load.y\n*/\n~kv={230 1000 /}\nmore kW=(1 1 +) 0.9",
    'New Load.x like=north bus1=end.3.4 daily=none\nEdit Load.x kw=2\nLoad.x.pf=.9 vminpu=.95 vmaxpu=1.05',
    'var @bus=end.3.4\nNew Load.x phases=1 bus1=@bus kv=0.23 enabled=no\nSelect Load.x\nkw=2\nBatchEdit load.^x$ pf=0.9\nEnable Load.x',
  ])('%j', async (commands) => {
    const load = (await readScript(TEXT + commands)).loads.get('x');
    expect(load).toMatchObject({
      bus: 'end.3.4',
      phases: 1,
      kv: 0.23,
      kw: 2,
      kvar: expect.closeTo(0.96864, 4),
      inService: true,
      vmMinPu: 0.95,
      daily: undefined,
    });
  });

  test('redirects take quotes, backslashes and another letter case, and Compile changes the folder', async () => {
    const folder = folderWith({
      'run.txt': 'Compile (My Feeder\\MASTER)\nRedirect "more.DSS"\nBusCoords xy.csv',
      'my feeder/master.dss': `${TEXT}Redirect shapes\\day.dss`,
      'my feeder/more.dss': 'Load.north.daily=day',
      'my feeder/xy.csv': '! places\nEND, 3, 4.5\n',
      'my feeder/Shapes/day.dss':
        'New LoadShape.day npts=2 minterval=30 mult=(file=DAY.csv, col=2, header=yes) action=normalize',
      'my feeder/Shapes/day.csv': 'time,kw\r\n1,2\r\n2,8\r\n3,100\r\n',
    });
    const feeder = await readFeeder(join(folder, 'run.txt'));
    expect([feeder.shapes.get('day'), feeder.buses.get('end')]).toMatchObject([
      { p: [0.25, 1], intervalH: 0.5 },
      { x: 3, y: 4.5 },
    ]);
  });

  test('reports, plots and meters do nothing, and no file is written or program run', async () => {
    const commands =
      'New EnergyMeter.m Line.valley 1\n~ option=R\nSolve\nShow Voltages\nExport voltages out.csv\nSave circuit\nPlot profile\nDOScmd touch ran';
    const file = scratchFile('script.dss', TEXT + commands);
    const feeder = await readFeeder(file);
    expect(rowsOf(feeder)).toEqual(rowsOf(await readFeeder(street)));
    expect([readdirSync(dirname(file)), feeder.warnings]).toEqual([
      ['script.dss'],
      [expect.stringMatching(/DOScmd is ignored/)],
    ]);
  });

  test('a script that goes on after a Solve starts from the taps that it left', async () => {
    const moved = tapsOf(await powerFlow(await readFeeder(street)));
    expect(moved.booster).toBeGreaterThan(0);
    expect(tapsOf(await powerFlow(await readScript(`${TEXT}Solve\nSet ControlMode=Off LoadMult=0.1`)))).toEqual(moved);
    expect(
      tapsOf(await powerFlow(await readScript(`${TEXT}Set ControlMode=Off\nRegControl.booster.tapnum=-3`))),
    ).toEqual({ booster: -3 });
  });

  test.each([
    'Open Line.second 1',
    'New SwtControl.s SwitchedObj=Line.second Action=open',
    'New Fuse.f Line.second 1 state=[open open open open]',
    'Disable Line.second',
  ])('%s cuts the end off', async (command) => {
    expect((await powerFlow(await readScript(TEXT + command))).nodes.vmPu.filter((vmPu) => vmPu > 0.5).length).toBe(18);
  });

  test.each([
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['UTF-16 and CRLF', Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['Latin-1', Buffer.from(`! Müller\n${TEXT}`, 'latin1')],
    ['capitals', TEXT.toUpperCase().replace('CIRCUIT.STREET', 'CIRCUIT.street')],
  ])('a script saved with %s', async (_, content) =>
    expect(rowsOf(await readScript(content))).toEqual(rowsOf(await readFeeder(street))),
  );
});

describe('faults', () => {
  test.each([
    ['Redirect script.dss', 'INVALID_FILE', /redirects make a loop/],
    ['Redirect nowhere.dss', 'INVALID_FILE', /"nowhere.dss" is missing/],
    ['New Line.x bus1=a bus2=b linecode=nothing', 'INVALID_FILE', /line.x: there is no linecode named "nothing"/],
    [
      'New LineCode.x nphases=3 rmatrix=[1 | 2 3]',
      'INVALID_FILE',
      /rows of 1, 2 values, which is the wrong size for 3/,
    ],
    ['New Load.x bus1=end kw=ten', 'INVALID_FILE', /kw: "ten" is not a number/],
    ['New Load.x bus1=end kw=1,5 pf=0,9', 'INVALID_FILE', /decimal comma/],
    ['New Load.x bus1=end colour=red', 'INVALID_FILE', /no property "colour"/],
    ['New Load.x bus1=end kv=-1', 'INVALID_FILE', /load.x: kv must be/],
    ['New Load.x kw=1', 'INVALID_FILE', /it has no bus1/],
    ['New RegControl.x transformer=nothing', 'INVALID_NETWORK', /no transformer "nothing"/],
    ['Frobnicate', 'INVALID_FILE', /no command "Frobnicate"/],
    ['New Storage.x bus1=end', 'UNSUPPORTED', /"storage" is not supported/],
    ['New Generator.x bus1=end model=6', 'UNSUPPORTED', /generator model 6/],
    ['AllocateLoads', 'UNSUPPORTED', /"AllocateLoads" is not supported/],
    ['Set LoadModel=Admittance', 'UNSUPPORTED', /not supported/],
    ['BatchEdit Load.(a+)+b kw=1', 'LIMIT_EXCEEDED', /repeated groups/],
  ])('%s is refused by its line', async (command, code, message) => {
    const file = scratchFile('script.dss', TEXT + command);
    expect(await rejection(readFeeder(file))).toMatchObject({
      code,
      problems: [{ file, line: NEXT_LINE, message: expect.stringMatching(message) }],
    });
  });

  test('all come at once, each in its own file', async () => {
    const folder = folderWith({ 'a.dss': `${TEXT}Redirect b.dss\nLoad.none.kw=1`, 'b.dss': '\nRedirect a.dss' });
    const { problems } = await rejection(readFeeder(join(folder, 'a.dss')));
    expect(problems).toMatchObject([
      { file: join(folder, 'b.dss'), line: 2 },
      { file: join(folder, 'a.dss'), line: NEXT_LINE + 1 },
    ]);
  });

  test('any damage gives a feeder or a BusbarError', async () => {
    const file = scratchFile('script.dss', '');
    const text = randomScript(4, { hasControls: true });
    const damage = fc.tuple(
      fc.nat(text.length),
      fc.nat(6),
      fc.constantFrom(...'[]()=|~."! \n0-', '9', 'like=', '1e99'),
    );
    const check = fc.asyncProperty(fc.array(damage, { maxLength: 2 }), async (edits) => {
      writeFileSync(
        file,
        edits.reduce((old, [at, cut, insert]) => old.slice(0, at) + insert + old.slice(at + cut), text),
      );
      await readFeeder(file).then(
        (feeder) => expect(feeder.validate()).toEqual([]),
        (error) => expect(error).toBeInstanceOf(BusbarError),
      );
    });
    await fc.assert(check, { numRuns: 250 });
  });
});

describe('feeder JSON', () => {
  const fixture = join(root, 'test', 'fixtures', 'feeder-v1.json');

  test('write then read is the identity', async () => {
    const file = join(scratch(), 'feeder.json');
    for (const seed of [1, 2, 3]) {
      const feeder = await readScript(randomScript(seed, { hasControls: true }));
      await writeFeeder(feeder, file);
      expect(rowsOf(await readFeeder(file))).toEqual(JSON.parse(JSON.stringify(rowsOf(feeder))));
    }
  });

  test('a file of version 1 opens whole', async () => {
    expectSameNodes(
      (await powerFlow(await readFeeder(fixture))).nodes,
      (await powerFlow(await readFeeder(street))).nodes,
      1e-12,
    );
  });

  test.each([
    ['"version": 1', '"version": 7', /version 7 is unknown/],
    ['"kw":19', '"kw":"19"', /loads: kw must be a number/],
    ['"type":"main","lengthKm":0.16', '"type":"gone","lengthKm":0.16', /no line type "gone"/],
  ])('%s as %s is refused with its line', async (good, bad, message) => {
    const text = readFileSync(fixture, 'utf8');
    const { problems } = await rejection(readFeeder(scratchFile('feeder.json', text.replace(good, bad))));
    expect(problems).toMatchObject([
      { line: text.slice(0, text.indexOf(good)).split('\n').length, message: expect.stringMatching(message) },
    ]);
  });
});

describe('the command line', () => {
  test('pf, check, convert and qv take a feeder', () => {
    const { json } = busbar('pf', street, '--json', '--method', 'wirtinger');
    expect(json).toMatchObject({
      converged: true,
      method: 'wirtinger',
      nodes: { id: expect.arrayContaining(['end.4']) },
    });
    expect(busbar('pf', street).stdout).toMatch(/Highest neutral +\d+\.\d V at end\n +Taps +booster \d/);
    const copy = join(scratch(), 'copy.json');
    expect([busbar('convert', street, copy).status, busbar('check', copy, '--json').json.counts.loads]).toEqual([0, 5]);
    expect(busbar('qv', copy, '--bus', 'pole').stdout).toMatch(/^Bus pole: a margin of \d/);
  });

  test('an overloaded feeder exits 1, and a flag of the other model 2', () => {
    expect(busbar('pf', scratchFile('heavy.dss', `${TEXT}Set LoadMult=60`))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/collapses/),
    });
    expect(busbar('pf', street, '--method', 'dc')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/--method dc is not for a feeder/),
    });
    expect(busbar('pf', join(root, 'examples', 'valley.m'), '--hold-controls')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/not for a balanced network/),
    });
  });
});
