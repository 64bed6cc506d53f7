// Ipopt and MIPS on our OPF problems. They take minutes, so each answer is kept in bench/.data until it is deleted.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { scratchPath } from './measure.mjs';
import { runPeer } from './peers.mjs';

/** The value that `measure` gave for `name` in an earlier run, or else now. */
export async function kept(name, measure) {
  const file = scratchPath(`${name}.json`);
  if (!existsSync(file)) writeFileSync(file, JSON.stringify(await measure()));
  return JSON.parse(readFileSync(file, 'utf8'));
}

const columns = (rows, fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, rows.map(field)]));

/**
 * The problem in per unit, as bench/peers/opf.py reads it. Each period maps profile columns, such as `load.3.pMw`,
 * to values. `ramp` limits the generators whose `pMaxMw` has no profile.
 */
function ipoptProblem(network, { periods = [{}], ramp = 0, storage = [] }) {
  const base = network.baseMva;
  const running = (table) => [...table].filter(({ inService }) => inService);
  const row = (id) => network.buses.indexOf(id);
  const byBus = (devices, value) => {
    const sums = new Array(network.buses.length).fill(0);
    for (const device of devices) sums[row(device.bus)] += value(device) / base;
    return sums;
  };
  const perUnit = (name) => (element) => element[name] / base;
  const radians = (name) => (element) => (element[name] * Math.PI) / 180;
  const coefficient = (power) => (unit) => (unit.cost.coefficients[power] ?? 0) * base ** power;
  const [generators, loads, shunts] = [network.generators, network.loads, network.shunts].map(running);
  const demand = (name) => periods.map((set) => byBus(loads, (load) => set[`load.${load.id}.${name}`] ?? load[name]));
  const available = (set, unit) => set[`generator.${unit.id}.pMaxMw`];
  return {
    buses: {
      ...columns([...network.buses], {
        reference: (bus) => Number(bus.type === 'reference'),
        vmMin: (bus) => bus.vmMinPu,
        vmMax: (bus) => bus.vmMaxPu,
      }),
      g: byBus(shunts, (shunt) => shunt.gMw),
      b: byBus(shunts, (shunt) => shunt.bMvar),
    },
    branches: columns(running(network.branches), {
      from: (branch) => row(branch.from),
      to: (branch) => row(branch.to),
      r: (branch) => branch.rPu,
      x: (branch) => branch.xPu,
      b: (branch) => branch.bPu,
      tap: (branch) => branch.tapRatio,
      shift: radians('shiftDeg'),
      rating: (branch) => (Number.isFinite(branch.ratingMva) ? branch.ratingMva / base : 0),
      angleMin: radians('angleMinDeg'),
      angleMax: radians('angleMaxDeg'),
    }),
    generators: columns(generators, {
      bus: (unit) => row(unit.bus),
      pMin: perUnit('pMinMw'),
      qMin: perUnit('qMinMvar'),
      qMax: perUnit('qMaxMvar'),
      c0: coefficient(0),
      c1: coefficient(1),
      c2: coefficient(2),
      ramp: (unit) => (available(periods[0], unit) === undefined ? (ramp * unit.pMaxMw) / base : 0),
    }),
    storage: columns(storage, {
      bus: (unit) => row(unit.bus),
      pMax: perUnit('pMaxMw'),
      capacity: perUnit('capacityMwh'),
      chargeEfficiency: (unit) => unit.chargeEfficiency,
      dischargeEfficiency: (unit) => unit.dischargeEfficiency,
      initial: perUnit('initialMwh'),
      final: perUnit('finalMwh'),
    }),
    loadP: demand('pMw'),
    loadQ: demand('qMvar'),
    pMax: periods.map((set) => generators.map((unit) => (available(set, unit) ?? unit.pMaxMw) / base)),
  };
}

export function ipopt(name, network, schedule = {}, limitS = 3600) {
  const settings = { peer: 'ipopt', tolerance: 1e-6, limitS, log: scratchPath(`ipopt-${name}.log`) };
  return kept(`ipopt-${name}`, () => runPeer('opf.py', { ...settings, ...ipoptProblem(network, schedule) }));
}

export const mips = (name, file) => kept(`mips-${name}`, () => runPeer('opf.py', { peer: 'mips', file }));

/** The rows of a plain CSV file, with numbers where they parse. */
export function csvRows(file) {
  const [header, ...lines] = readFileSync(file, 'utf8').trim().split(/\r?\n/);
  const names = header.split(',');
  const cell = (text) => (text === '' || Number.isNaN(Number(text)) ? text : Number(text));
  return lines.map((line) => Object.fromEntries(line.split(',').map((text, k) => [names[k], cell(text)])));
}
