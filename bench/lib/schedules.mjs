// The multi-period problems of the benchmarks. As a program, `schedules.mjs NAME PERIODS OPTIONS` solves one in a
// process of its own, whose memory and CPU time are then those of the solve, and prints its figures as JSON.
import { fileURLToPath } from 'node:url';
import { dynamicOptimalPowerFlow, readNetwork } from '../../dist/index.js';
import { dataPath } from './measure.mjs';
import { csvRows } from './opf-peers.mjs';

const DAILY_LOAD = [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72];

/** The published day, repeated. */
export async function germany(count) {
  const file = (name) => dataPath('data', 'germany', name);
  const network = await readNetwork(file('germany585.m'));
  const storage = csvRows(file('storage.csv'));
  for (const unit of storage) network.storage.add(unit);
  const day = csvRows(file('profiles.csv')).map(({ time: _, ...values }) => values);
  const periods = Array.from({ length: count }, (_, hour) => day[hour % 24]);
  const values = Object.fromEntries(Object.keys(day[0]).map((name) => [name, periods.map((period) => period[name])]));
  return { network, values, periods, storage };
}

/** PEGASE 1354 with the paper's 1,405 renewables, 57 storage units and 8 HVDC links, and weather that differs by day. */
async function standIn(count) {
  let state = 2016;
  const random = (low = 0, high = 1) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return low + ((high - low) * state) / 2 ** 32;
  };
  const network = await readNetwork(dataPath('data', 'pglib', 'pglib_opf_case1354_pegase.m'));
  const buses = network.loads.column('bus');
  const anyBus = () => buses[Math.floor(random(0, buses.length))];
  const days = Array.from({ length: 400 }, () => ({
    load: random(0.88, 1),
    wind: random(0.05, 0.9),
    sun: random(0.2, 0.9),
  }));
  const hours = Array.from({ length: count }, (_, hour) => {
    const [today, tomorrow, share] = [days[Math.floor(hour / 24)], days[Math.floor(hour / 24) + 1], (hour % 24) / 24];
    return {
      load: (DAILY_LOAD[hour % 24] / 100) * today.load,
      wind: today.wind + share * (tomorrow.wind - today.wind),
      sun: today.sun * Math.max(0, Math.round(1e3 * Math.sin(2 * Math.PI * (share - 0.25))) / 1e3),
    };
  });
  const values = { 'load.*.scale': hours.map(({ load }) => load) };
  for (let k = 0; k < 1405; k++) {
    const [pMaxMw, site] = [random(3, 30), random(0.7, 1.1)];
    const id = network.generators.add({ bus: anyBus(), pMaxMw, qMinMvar: -0.33 * pMaxMw, qMaxMvar: 0.33 * pMaxMw });
    values[`generator.${id}.pMaxMw`] = hours.map((hour) => pMaxMw * site * (k % 2 ? hour.wind : hour.sun));
  }
  for (let k = 0; k < 57; k++) {
    const pMaxMw = random(30, 200);
    const efficiencies = { chargeEfficiency: 0.95, dischargeEfficiency: 0.95 };
    const levels = { capacityMwh: 6 * pMaxMw, initialMwh: 3 * pMaxMw, finalMwh: 3 * pMaxMw };
    network.storage.add({ bus: anyBus(), pMaxMw, ...efficiencies, ...levels });
  }
  for (let k = 0; k < 8; k++) {
    const reactive = { qMinFromMvar: -100, qMaxFromMvar: 100, qMinToMvar: -100, qMaxToMvar: 100 };
    network.dcLines.add({ from: anyBus(), to: anyBus(), pMinMw: -500, pMaxMw: 500, lossShare: 0.03, ...reactive });
  }
  return { network, values };
}

export const program = fileURLToPath(import.meta.url);

if (process.argv[1] === program) {
  const [name, count, options] = process.argv.slice(2);
  const { network, values } = await { germany, 'stand-in': standIn }[name](Number(count));
  const before = process.cpuUsage();
  const onProgress = process.env.BUSBAR_TRACE ? (progress) => console.error(JSON.stringify(progress)) : undefined;
  const result = await dynamicOptimalPowerFlow(network, { values }, { ramp: 0.4, onProgress, ...JSON.parse(options) });
  const { user, system } = process.cpuUsage(before);
  const { objective, iterations, linearIterations, linearSolves, estimatedMemoryGb, maxMismatchPu, mpi } = result;
  const figures = { objective, iterations, linearIterations, linearSolves, estimatedMemoryGb, maxMismatchPu, mpi };
  const usage = {
    cpuS: (user + system) / 1e6,
    wallS: result.timing.solveMs / 1e3,
    peakGb: process.resourceUsage().maxRSS / 1e6,
  };
  if (!mpi?.rank) console.log(JSON.stringify({ ...figures, ...usage }));
}
