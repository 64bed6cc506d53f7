// The published tables of two papers, on feeders typed from them.
import { describe, expect, test } from 'vitest';
import { geometryLineType, powerFlow, rodOhm } from '../../src/index.js';
import { expectClose, rejection } from '../support/expect.js';
import { feederOf, voltsAt } from '../support/feeders.js';

// Kadri, Hamouda and Sayah, "Efficient method for transformer models implementation in distribution load flow matrix"
// (2023), Table 2: the IEEE 4-node feeder, stepping down to an unbalanced load.
describe('transformers in the direct load flow', () => {
  const wire = (xFt, heightFt, ohmPerMile, gmrFt) => ({
    xM: 0.3048 * xFt,
    heightM: 0.3048 * heightFt,
    rOhmPerKm: ohmPerMile / 1.609344,
    gmrMm: 304.8 * gmrFt,
  });
  const conductors = [...[-4, -1.5, 3].map((x) => wire(x, 28, 0.306, 0.0244)), wire(0, 24, 0.592, 0.00814)];
  const lineType = (name, count) => ({
    ...geometryLineType({
      name,
      conductors: conductors.slice(0, count),
      phases: 3,
      earthModel: 'carson',
      frequencyHz: 60,
    }),
    cNfPerKm: undefined,
  });

  function fourNodes(primary, secondary, star = '') {
    const load = (phase, kw, pf) => ({
      name: `${phase}`,
      phases: 1,
      ...(secondary === 'wye' ? { bus: `4.${phase}`, kv: 2.4 } : { bus: `4.${phase}.${(phase % 3) + 1}`, kv: 4.16 }),
      kw,
      kvar: kw * Math.tan(Math.acos(pf)),
    });
    const windings = [
      { bus: `2${star}`, connection: primary, kv: 12.47, rPercent: 0.5 },
      { bus: '3', connection: secondary, kv: 4.16, rPercent: 0.5 },
    ];
    return feederOf({
      settings: { frequencyHz: 60 },
      sources: [{ name: 'grid', bus: '1', kv: 12.47 }],
      lineTypes: [lineType('wye', 4), lineType('delta', 3)],
      lines: [
        { name: '12', from: '1', to: '2', type: primary, lengthKm: 0.6096 },
        { name: '34', from: '3', to: '4', type: secondary, lengthKm: 0.762 },
      ],
      transformers: [{ name: 'bank', kva: 6000, windings, xPercent: [6] }],
      loads: [load(1, 1275, 0.85), load(2, 1800, 0.9), load(3, 2375, 0.95)],
    });
  }

  test.each([
    [
      'wye',
      'wye',
      '',
      [
        7163.72, -0.14, 7110.47, -120.18, 7082.05, 119.26, 2305.53, -2.26, 2254.71, -123.62, 2202.91, 114.79, 2175.02,
        -4.12, 1929.82, -126.79, 1832.86, 102.85,
      ],
    ],
    [
      'delta',
      'wye',
      '',
      [
        12350.22, 29.6, 12313.83, -90.39, 12332.68, 149.75, 2290.34, -32.39, 2261.65, -153.81, 2214.05, 85.18, 2156.9,
        -34.24, 1936.16, -157.03, 1849.59, 73.39,
      ],
    ],
    [
      'wye',
      'delta',
      '.1.2.3.4',
      [
        7111.14, -0.2, 7143.62, -120.43, 7111.11, 119.54, 3896.39, -2.82, 3972.17, -123.82, 3875.16, 115.7, 3425.54,
        -5.76, 3646.38, -130.27, 3297.76, 108.58,
      ],
    ],
    [
      'delta',
      'delta',
      '',
      [
        12341.02, 29.81, 12370.28, -90.48, 12301.78, 149.55, 3901.86, 27.2, 3972.54, -93.91, 3871.49, 145.74, 3430.79,
        24.28, 3647.53, -100.36, 3293.82, 138.62,
      ],
    ],
  ])('%s to %s', async (primary, secondary, star, table) => {
    const result = await powerFlow(fourNodes(primary, secondary, star), { method: 'bibc' });
    const found = ['2', '3', '4'].flatMap((bus) =>
      [1, 2, 3].map((phase) =>
        voltsAt(result, bus, phase, (bus === '2' ? primary : secondary) === 'delta' ? (phase % 3) + 1 : undefined),
      ),
    );
    expectClose(
      found.map(([volts]) => volts),
      table.filter((_, k) => k % 2 === 0),
      0.3,
    );
    expectClose(
      found.map(([, degrees]) => degrees),
      table.filter((_, k) => k % 2 === 1),
      0.02,
    );
  });

  test('an earthed wye to a delta is a grounding bank, which the paper leaves out', async () => {
    const result = await powerFlow(fourNodes('wye', 'delta'), { method: 'bibc' });
    expectClose(
      [1, 2, 3].map((phase) => voltsAt(result, '2', phase)[0]),
      [7112.5, 7143.3, 7110.1],
      0.3,
    );
  });

  test('the matrices carry a load current up through the ratio, and a drop down through it', async () => {
    const feeder = fourNodes('wye', 'wye');
    const { matrices } = await powerFlow(feeder, { method: 'bibc', matrices: true });
    const entry = (matrix, row, column) => matrix.real[matrices.nodes.indexOf(row)][matrices.nodes.indexOf(column)];
    const ratio = 4.16 / 12.47;
    expectClose(
      [entry(matrices.bibc, '3.1', '4.1'), entry(matrices.bibc, '2.1', '4.1'), entry(matrices.bibc, '4.1', '2.1')],
      [1, ratio, 0],
      1e-5,
    );
    expectClose([entry(matrices.drops, '4.2', '2.2'), entry(matrices.drops, '4.2', '2.1')], [ratio, 0], 1e-5);
    // The feeder's published 0.4576 ohm per mile on 2000 ft and 2500 ft, and 1% of the bank's base.
    const ohm = (0.4576 / 5280) * (2000 * ratio ** 2 + 2500) + (0.01 * 4.16 ** 2) / 6;
    expect(entry(matrices.dlfOhm, '4.1', '4.1')).toBeCloseTo(ohm, 3);
  });
});

// Chanhome and Chaitusaney, "A Modification of Newton-Raphson Power Flow for Using in LV Distribution System" (2021).
describe('a low-voltage feeder with neutral and earth', () => {
  const heights = [5.4, 5.2, 5, 5.6];
  const conductors = heights.map((heightM, k) => ({
    xM: 0,
    heightM,
    rOhmPerKm: k < 3 ? 0.2008 : 1.0606,
    gmrMm: k < 3 ? 5.9764 : 2.5995,
  }));
  const exact = geometryLineType({ name: 'line', conductors, earthModel: 'conductor', earthOhmM: 20 });
  // The paper's Table A2 takes the distance between two wires as their horizontal spacing too.
  const printed = (i, j) => {
    const apart = Math.abs(heights[i] - heights[j]);
    return 0.02 * Math.PI * Math.log(Math.hypot(apart, heights[i] + heights[j]) / Math.hypot(apart, apart));
  };
  const type = {
    ...exact,
    cNfPerKm: undefined,
    xOhmPerKm: exact.xOhmPerKm.map((row, i) => row.map((ohm, j) => (i === j || i > 3 || j > 3 ? ohm : printed(i, j)))),
  };
  // Table A5, with the misprint at node 4, phase B put right.
  const LOADS = {
    2: [
      [5340, 2580],
      [5340, 2580],
      [11010, 5340],
    ],
    3: [
      [11010, 5340],
      [9720, 4710],
      [5190, 2520],
    ],
    4: [
      [6480, 3150],
      [5670, 2760],
      [4050, 1950],
    ],
  };
  const kv = 0.23 * Math.sqrt(3);

  const fourNodes = (generators = []) =>
    feederOf({
      buses: [1, 2, 3, 4].map((bus) => ({ name: `${bus}`, rodOhm: rodOhm(3, 0.01, 20) })),
      sources: [{ name: 'grid', bus: '1', kv }],
      lineTypes: [type],
      lines: [1, 2, 3].map((bus) => ({
        name: `${bus}`,
        from: `${bus}`,
        to: `${bus + 1}`,
        type: 'line',
        lengthKm: 0.15,
      })),
      loads: Object.entries(LOADS).flatMap(([bus, phases]) =>
        phases.map(([w, vars], k) => ({
          name: `${bus}${k}`,
          bus: `${bus}.${k + 1}.4`,
          phases: 1,
          kv: 0.23,
          kw: w / 1000,
          kvar: vars / 1000,
        })),
      ),
      generators,
    });
  const balanced = { name: 'pv', bus: '4.1.2.3.4', kv, kw: 10, control: 'balanced' };

  test('the rod and the line have the impedances of equations 3 to 8', () => {
    const { rOhmPerKm: r, xOhmPerKm: x } = exact;
    expectClose(
      [rodOhm(3, 0.01, 20), x[0][1], printed(0, 1), x[0][4], r[4][4], x[4][4]],
      [6.0519, 0.2495, 0.2277, 0.0674, 0.0493, 0.3643],
      1e-4,
    );
  });

  test.each([
    ['exact', [213.303, 217.007, 233.72]],
    ['reduced', [213.042, 216.973, 234.044]],
    ['reduced-published', [212.819, 216.965, 234.298]],
    ['kron', [216.669, 222.351, 224.284]],
  ])('the %s model gives its phase-to-neutral volts', async (neutralModel, volts) => {
    const result = await powerFlow(fourNodes(), { neutralModel, method: 'newton' });
    expectClose(
      [1, 2, 3].map((phase) => voltsAt(result, '4', phase, 4)[0]),
      volts,
      5e-3,
    );
    expect(result.exact).toBe(neutralModel === 'exact');
  });

  test('the neutral and earth are recovered from the reduced answer: exactly on one branch, and nearly on three', async () => {
    const feeder = fourNodes();
    const neutralV = async (neutralModel) => (await powerFlow(feeder, { neutralModel })).buses.neutralV[3];
    expect(await neutralV('exact')).toBeCloseTo(9.745, 2);
    expect(await neutralV('reduced')).toBeCloseTo(9.745, 0);
    for (const name of ['2', '3']) feeder.lines.remove(name);
    for (const { name } of [...feeder.loads]) if (name[0] !== '2') feeder.loads.remove(name);
    const [five, three] = [await powerFlow(feeder), await powerFlow(feeder, { neutralModel: 'reduced' })];
    for (const [bus, node] of [
      ['2', 1],
      ['2', 4],
      ['2', 5],
      ['1', 5],
    ])
      expectClose(voltsAt(three, bus, node), voltsAt(five, bus, node), 1e-3);
  });

  test.each([
    ['kron', [6725, 3592, -316, 16109, 16168, 13076]],
    ['reduced', [6614, 3540, -153, 15976, 16364, 13016]],
    ['reduced-published', [6614, 3540, -153, 15976, 16364, 13016]],
  ])('a balanced generator gives Table 5 in three iterations, by the %s model', async (neutralModel, table) => {
    const { generatorPhases, iterations } = await powerFlow(fourNodes([balanced]), { neutralModel, method: 'newton' });
    expectClose(
      [...generatorPhases.pMw, ...generatorPhases.qMvar].map((mva) => 1e6 * mva),
      table,
      3.5,
    );
    expect(iterations).toBe(3);
  });

  test('and is refused where it cannot be held', async () => {
    expect((await rejection(powerFlow(fourNodes([balanced])))).message).toMatch(
      /generator pv: balanced control holds voltages to earth/,
    );
    expect((await rejection(powerFlow(fourNodes([balanced]), { neutralModel: 'kron', method: 'zbus' }))).code).toBe(
      'UNSUPPORTED',
    );
  });
});
