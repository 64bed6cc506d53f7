import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { powerFlow, readFeeder, series } from '../../src/index.js';
import { expectClose, orNull, rejection } from '../support/expect.js';
import { readScript } from '../support/feeders.js';
import { busbar, root, scratch, scratchFile } from '../support/files.js';
import { randomScript } from '../support/random-script.js';

const STREET = join(root, 'examples', 'street.dss');
const rowsAt = ({ id, ...columns }, step, name) => columns[name].subarray(step * id.length, (step + 1) * id.length);

describe('a series of a feeder', () => {
  test('gives at each step the power flow of that step, on any number of threads', async () => {
    const feeder = await readFeeder(STREET);
    const scale = Array.from({ length: 150 }, (_, step) => 0.8 + 0.4 * Math.sin(step / 3));
    const values = {
      'load.*.scale': scale,
      'load.NORTH.pKw': scale.map((share) => 30 - 10 * share),
      'generator.roofs.qMvar': scale.map(() => 0.002),
    };
    const options = { holdControls: true, columns: ['nodes', 'branches'], extremes: true };
    const result = await series(feeder, { values }, { ...options, threads: 2 });
    expect((await series(feeder, { values }, { ...options, threads: 1 })).values).toEqual(result.values);
    for (const step of [0, 63, 64, 149]) {
      const alone = await readFeeder(STREET);
      alone.loads.set('north', { kw: values['load.NORTH.pKw'][step] });
      alone.generators.set('roofs', { kvar: 2 });
      alone.configure({ loadScale: scale[step] });
      const { nodes, branches, lossesMw, sources } = await powerFlow(alone, { holdControls: true });
      expectClose(rowsAt(result.values.nodes, step, 'vmPu'), nodes.vmPu, 1e-6);
      expectClose(rowsAt(result.values.nodes, step, 'vaDeg').subarray(0, 9), nodes.vaDeg.subarray(0, 9), 1e-5);
      expectClose(rowsAt(result.values.branches, step, 'maxCurrentA'), branches.maxCurrentA, 1e-3);
      expectClose([result.steps.lossesMw[step], result.steps.sourceMw[step]], [lossesMw, sources.pMw[0]], 1e-6);
      const lowest = Math.min(...nodes.vmPu.filter((_, row) => nodes.isPhase[row]));
      expect(result.steps.minVmNode[step]).toBe(nodes.id[nodes.vmPu.indexOf(lowest)]);
    }
    expect(result.nodeExtremes.minVmPu).toContain(Math.min(...result.steps.minVmPu));
  });

  test.each(['newton', 'wirtinger', 'bibc'])('%s follows the shapes as the default does', async (method) => {
    const feeder = await readScript(randomScript(1, { hasControls: true }));
    const options = { columns: 'vmPu,tap', steps: 8, stepH: 3 };
    const [named, auto] = [
      await series(feeder, undefined, { ...options, method }),
      await series(feeder, undefined, options),
    ];
    expect([named.method, named.converged]).toEqual([method, true]);
    expectClose(named.values.nodes.vmPu, orNull(auto.values.nodes.vmPu), 1e-6);
    expect(named.values.regulators.tap).toEqual(auto.values.regulators.tap);
  });

  test('taps carry over, and their moves are counted', async () => {
    const result = await series(
      await readFeeder(STREET),
      { values: { 'load.quarry.scale': [0, 2, 2, 0] } },
      { columns: 'tap' },
    );
    const [idle, loaded, still, back] = result.values.regulators.tap;
    expect([loaded > idle, still, back < loaded]).toEqual([true, loaded, true]);
    expect([...result.regulators.tap, ...result.regulators.tapChanges]).toEqual([back, 2 * loaded - idle - back]);
  });

  test.each([true, false])('an overloaded step spoils no other, with holdControls %s', async (holdControls) => {
    const { steps, converged } = await series(
      await readFeeder(STREET),
      { values: { 'load.north.pKw': [19, 5000, 19] } },
      { holdControls },
    );
    expect([converged, steps.status, steps.minVmNode[1]]).toEqual([false, ['solved', 'diverged', 'solved'], '']);
    expect(steps.minVmPu[2]).toBeCloseTo(steps.minVmPu[0], holdControls ? 6 : 1);
  });

  test('names what is wrong with its inputs', async () => {
    const feeder = await readFeeder(STREET);
    const file = scratchFile(
      'day.csv',
      'time,load.nobody.scale,line.first.scale,load.north.pKw,load.north.pMw\n0,1,1,1,1\n',
    );
    const { message } = await rejection(series(feeder, file));
    expect(message).toMatch(
      /day\.csv, line 1: .*no load named "nobody"[\s\S]*load or generator[\s\S]*sets the same value/,
    );
    expect((await rejection(series(feeder, { values: { 'load.*.scale': [1] } }, { steps: 3 }))).code).toBe(
      'INVALID_ARGUMENT',
    );
    expect((await rejection(series(await readScript('New Circuit.bare')))).message).toMatch(/has a daily shape/);
  });

  test('runs from the command line, by shapes or profiles', () => {
    expect(busbar('series', STREET).stdout).toMatch(/24 steps by zbus[\s\S]*Lowest voltage .* at node end\.\d/);
    const out = join(scratch(), 'day.csv');
    const profiles = scratchFile('profiles.csv', 'time;load.*.scale\n06:00;0,5\n06:30;1\n');
    expect(busbar('series', STREET, '--profiles', profiles, '--out', out).status).toBe(0);
    expect(readFileSync(out.replace('.csv', '.nodes.csv'), 'utf8')).toMatch(/^step,id,vmPu\r?\n0,grid\.1,/);
    expect(busbar('series', STREET, '--steps', '3', '--step-hours', '0.5', '--json').json.steps.time).toEqual([
      0.5, 1, 1.5,
    ]);
    expect(busbar('series', STREET, '--bounds').status).toBe(2);
    expect(busbar('series', join(root, 'examples', 'valley.m')).stderr).toMatch(/profiles/);
  });
});
