import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { evaluate } from '../../src/formats/matpower/evaluate.js';
import { readMatpower } from '../../src/formats/matpower/read.js';
import { BusbarError, powerFlow, readNetwork, writeNetwork } from '../../src/index.js';
import { expectClose, rejection } from '../support/expect.js';
import { example, scratch, scratchFile } from '../support/files.js';
import { randomGrid, rowsOf, twoBuses } from '../support/grids.js';

const TEXT = readFileSync(example, 'utf8');
const lineOf = (text, part) => text.slice(0, text.indexOf(part)).split('\n').length;
const read = (content, options) => readNetwork(scratchFile('case.m', content), options);

function valueOfX(text) {
  const { rows, columns, data } = evaluate({ file: 'x.m', text }).variables.get('x');
  return Array.from({ length: rows }, (_, row) => [...data.subarray(row * columns, (row + 1) * columns)]);
}

describe('the language', () => {
  test.each([
    ['x = [1 -2 - 3, +4 (5) 6-1];', [[1, -5, 4, 5, 5]]],
    [
      'x = [50/3*3 12/sqrt(4)\n -2^2 2^-1];',
      [
        [50, 6],
        [-4, 0.5],
      ],
    ],
    ['x = [1e3 1.5D-1 .5 2. Inf -inf;\n];', [[1000, 0.15, 0.5, 2, Infinity, -Infinity]]],
    [
      'x = [1 2 ... a comment\n 3; % another ]\n%{\n9 9 9\n%}\n 4 5 6];',
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
    ],
    [
      "a = 1:3; x = [a' (6:-2:2)'];",
      [
        [1, 6],
        [2, 4],
        [3, 2],
      ],
    ],
    [
      'x = [1 2; 3 4]; x(:, [1 2]) = x(:, [2, 1]) ./ 2; x(end+1, :) = [7 8];',
      [
        [1, 0.5],
        [2, 1.5],
        [7, 8],
      ],
    ],
    [
      'x = [1 2; 3 4; 5 6]; x(x(:, 1) == 3, :) = []; x(3) = 0;',
      [
        [1, 0],
        [5, 6],
      ],
    ],
    ['a = [1 2; 3 4]; x = [a(find(a > 1 & ~isinf(a)))'.concat("' size(a, 1)];"), [[3, 2, 4, 2]]],
    ['x = [1 2; 3 4] * [1; 1];', [[3], [7]]],
    ['x = 1; if x > 1, x = 2; elseif x && 1\n x = 3;\nelse x = nothing; end\nreturn\nx = 4;', [[3]]],
    [
      '[A, B, ~, D, E, F, PD] = idx_bus; define_constants; c = idx_dcline; x = [PD ANGMIN PF APF c.LOSS1];',
      [[3, 12, 14, 21, 17]],
    ],
  ])('%j', (text, expected) => expect(valueOfX(text)).toEqual(expected));

  test('every number is read exactly, by either scanner', () =>
    fc.assert(
      fc.property(fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }), { minLength: 1 }), (numbers) => {
        for (const ending of [';\n]', ']'])
          expect(valueOfX(`x = [${numbers.join(' ')}${ending}`)).toEqual([numbers.map((value) => value + 0)]);
      }),
    ));

  test.each([
    ["system('echo unsafe');", 'UNSUPPORTED', /"system" is not supported/],
    ['for k = 1:3\nend', 'UNSUPPORTED', /"for" is not supported/],
    ['mpc = scale_load(2, mpc);', 'UNSUPPORTED', /"scale_load" is neither/],
    ['mpc.busdc = [1 2];', 'INVALID_FILE', /busdc adds equipment/],
    ['mpc.bus(40, 3) = mpc.bus(41, 3);', 'INVALID_FILE', /index 41/],
    ['x = 1:1e12;', 'LIMIT_EXCEEDED', /1000000000000 numbers/],
    ['mpc.bus(1e9, 1) = 1;', 'LIMIT_EXCEEDED', /numbers/],
    [`x = ${'('.repeat(5000)}1`, 'LIMIT_EXCEEDED', /nests/],
    [`x = 1${'+1'.repeat(50000)}`, 'LIMIT_EXCEEDED', /nests/],
    [`c = {1}; ${'c = {c c}; '.repeat(45)} mpc.c = c;`, 'LIMIT_EXCEEDED', /too large/],
  ])('refuses statement %#, by its line', async (statement, code, message) => {
    const error = await rejection(read(TEXT + statement));
    expect(error).toMatchObject({
      code,
      problems: [{ line: TEXT.split('\n').length, message: expect.stringMatching(message) }],
    });
  });
});

describe('files as people save them', () => {
  const named = TEXT.replace('Works', 'Müller’s');
  const utf16 = Buffer.from(`\ufeff${named}`, 'utf16le');
  test.each([
    ['a byte-order mark', `\ufeff${named}`],
    ['UTF-16', utf16],
    ['UTF-16 without a mark', utf16.subarray(2)],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['Windows-1252', Buffer.from(named.replace('’', '\x92'), 'latin1')],
    ['CRLF', named.replaceAll('\n', '\r\n')],
    ['CR', named.replaceAll('\n', '\r')],
    ['commas', named.replace(/(\d)\t/g, '$1,')],
    ['commas and blanks', named.replace(/(\d)\t/g, '$1, ')],
    ['no semicolons', named.replaceAll(';', '')],
    ['no-break spaces', named.replaceAll('\t', '\u00a0')],
    ['another name for the case', named.replaceAll('mpc', 'grid')],
    ['no function line', named.replace('function mpc = valley', '')],
    [
      'format version 1',
      `${named.replace('mpc = valley', '[baseMVA, bus, gen, branch, gencost, bus_name] = valley').replaceAll('mpc.', '')}end\n`,
    ],
  ])('%s', async (_, content) => expect(rowsOf(await read(content))).toEqual(rowsOf(await read(named))));

  test('a guessed code page is said, and can be given', async () => {
    const bytes = Buffer.from(TEXT.replace('Works', '\xa3\xf3d\x9f'), 'latin1');
    expect((await read(bytes)).warnings).toEqual([expect.stringMatching(/Windows-1252/)]);
    expect((await read(bytes, { encoding: 'windows-1250' })).buses.get(4).name).toBe('Łódź');
  });

  test('decimal commas are named, not misread', async () => {
    const error = await rejection(read(TEXT.replace(/\t(\d+)\.(\d)/g, '\t$1,$2')));
    expect(error.problems).toMatchObject([
      { line: lineOf(TEXT, '\t1\t3\t0'), message: expect.stringMatching(/decimal commas/) },
    ]);
  });
});

describe('broken files', () => {
  test('give every problem at once, with file and line', async () => {
    const faults = [
      ['\t4\t1\t48\t16', '\t4\t1\tNaN\t16', /load 4: pMw is NaN/],
      ['\t5\t1\t0\t0\t0', '\t5\t7\t0\t0\t0', /bus type is 7/],
      ['\t9\t1\t18', '\t8\t1\t18', /bus 8: duplicate id/],
      ['\t3\t45\t0\t25', '\t3\t45\t25', /too short: it has 9 values where the others have 10/],
      ['\t7\t9\t0.019', '\t7\t9\t0.019', /branch 10: to bus 9 does not exist/],
      ['\t3\t0.11', '\t4\t0.11', /too short for its 4 coefficients/],
    ];
    const file = scratchFile(
      'broken.m',
      faults.reduce((text, [good, bad]) => text.replace(good, bad), TEXT),
    );
    const { problems } = await rejection(readNetwork(file));
    expect(problems).toMatchObject(
      faults.map(([good, , message]) => ({ file, line: lineOf(TEXT, good), message: expect.stringMatching(message) })),
    );
  });

  test('cut off anywhere before the branches end, a file is refused with a line', () => {
    for (let length = 0; length < TEXT.indexOf('];', TEXT.indexOf('mpc.branch')); length++) {
      const cut = () => readMatpower({ file: 'cut.m', text: TEXT.slice(0, length) });
      expect(cut).toThrow(/cut\.m, line \d+: /);
    }
  });

  test('any damage gives a network or a BusbarError', () => {
    const damage = fc.tuple(
      fc.nat(TEXT.length),
      fc.nat(3),
      fc.constantFrom(...'[]{}();,:=\'"%.-+e9 \n', '...', 'end', 'mpc', 'NaN'),
    );
    const check = fc.property(fc.array(damage, { maxLength: 3 }), (edits) => {
      const text = edits.reduce((text, [at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut), TEXT);
      try {
        expect(readMatpower({ file: 'damaged.m', text }).validate()).toEqual([]);
      } catch (error) {
        expect(error).toBeInstanceOf(BusbarError);
      }
    });
    fc.assert(check, { numRuns: 1500 });
  });
});

describe('writing', () => {
  async function roundTrip(network) {
    const file = join(scratch(), '2nd copy.m');
    const { warnings } = await writeNetwork(network, file);
    return { warnings, copy: await readNetwork(file), text: readFileSync(file, 'utf8') };
  }

  test('then reading is the identity', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const network = randomGrid(seed);
        const { copy, warnings } = await roundTrip(network);
        expect([rowsOf(copy), warnings]).toEqual([rowsOf(network), []]);
      }),
    ));

  test('keeps extra columns, unknown fields, DC lines and the opening comment', async () => {
    const more = `mpc.bus(:, 15) = 1:9; mpc.gen(2, 19) = 12; mpc.areas = [1 2]; mpc.if.map = [1 -2; 1 3]; mpc.notes = {'a''b', [1 2]};
      mpc.dcline = [2 6 1 10 8.9 0 0 1 1 0 50 -Inf Inf -5 5 1 0.01]; mpc.dclinecost = [1 0 0 2 0 0 50 100];`;
    const original = evaluate({ file: '', text: TEXT + more }).variables.get('mpc').fields;
    const { text, copy } = await roundTrip(await read(TEXT + more));
    const written = evaluate({ file: '', text }).variables.get('mpc').fields;
    for (const field of ['bus', 'branch', 'gencost', 'areas', 'dcline', 'dclinecost'])
      expect(written.get(field).data).toEqual(original.get(field).data);
    expect(written.get('gen').data[21 + 18]).toBe(12);
    expect(copy.extras.get('if')).toEqual({
      struct: {
        map: {
          matrix: [
            [1, -2],
            [1, 3],
          ],
        },
      },
    });
    expect(copy.extras.get('notes')).toEqual({ cell: [["a'b", { matrix: [[1, 2]] }]] });
    expect(copy.description).toMatch(/^An invented regional grid.*\nPart of Busbar, under its MIT licence\.$/);
  });

  test("users' text cannot become code", async () => {
    const network = twoBuses();
    network.description = 'credit\nmpc.baseMVA = 1;\r{';
    network.buses.set(1, { name: "x'};\nsystem('y'); %" });
    const { copy } = await roundTrip(network);
    expect([copy.baseMva, copy.buses.get(1).name]).toEqual([100, "x'}; system('y'); %"]);
  });

  test('says what it folds in, and refuses what would change the answer', async () => {
    const network = twoBuses({}, { gPu: 0.01, tapRatio: 1.05 });
    network.storage.add({ bus: 2, pMw: 5 });
    const { copy, warnings } = await roundTrip(network);
    expect(warnings).toHaveLength(3);
    expectClose((await powerFlow(copy)).buses.vmPu, (await powerFlow(network)).buses.vmPu, 1e-9);
    network.loads.set(1, { pExponent: 1 });
    expect((await rejection(roundTrip(network))).code).toBe('UNSUPPORTED');
  });
});
