// Load, Generator and PVSystem.

import { type Device, LOAD_MODELS } from '../../feeder/elements.js';
import { byMinutes } from '../../feeder/shapes.js';
import type { Building, ClassSpec, DssObject, Scope } from './object.js';
import { curveAt, shapeOf } from './shapes.js';
import { toChoice, unsupported } from './syntax.js';

const SHAPES = ['daily', 'yearly', 'duty'] as const;

/** A negative power factor gives kvar the sign opposite to kW's. */
function kvarOf(kw: number, pf: number): number {
  return pf === 0 ? 0 : kw * Math.sqrt(Math.max(1 / pf ** 2 - 1, 0)) * Math.sign(pf);
}

function powerFactorOf(kw: number, kvar: number, otherwise: number): number {
  return kw === 0 && kvar === 0 ? otherwise : (Math.abs(kw) / Math.hypot(kw, kvar)) * (kw * kvar < 0 ? -1 : 1);
}

function shapeName(text: string, _: DssObject, scope: Scope): string | undefined {
  return text.toLowerCase() === 'none' ? undefined : scope.find('loadshape', text).name;
}

const DEVICE_PARSERS = {
  daily: shapeName,
  yearly: shapeName,
  duty: shapeName,
  status: (text: string) => toChoice(text, ['variable', 'fixed', 'exempt']),
};

/** Adds the shapes that the device follows to the feeder too. */
function deviceOf(device: DssObject, building: Building): Device {
  const { shapes } = building.feeder;
  for (const kind of SHAPES) {
    const name = device.text(kind);
    if (name !== undefined && !shapes.find(name)) shapes.add(shapeOf(building.find('loadshape', name)));
  }
  return {
    name: device.name,
    inService: device.get<boolean>('enabled') && !device.get<unknown[] | undefined>('open')?.length,
    bus: device.needed('bus1'),
    phases: device.number('phases'),
    connection: device.get('conn'),
    kv: device.number('kv'),
    kw: device.number('kw'),
    kvar: device.number('kvar'),
    vmMinPu: device.number('vminpu'),
    vmMaxPu: device.number('vmaxpu') || undefined,
    daily: device.text('daily'),
    yearly: device.text('yearly'),
    duty: device.text('duty'),
    isFixed: device.text('status') === 'fixed',
  };
}

/** The last of these properties to be set says how a load's power is given. */
const LOAD_GIVEN = new Map(
  Object.entries({
    kw: 'kw',
    kvar: 'kvar',
    kva: 'kva',
    xfkva: 'allocation',
    allocationfactor: 'allocation',
    kwh: 'energy',
    kwhdays: 'energy',
    cfactor: 'energy',
  }),
);

function changeLoad(load: DssObject, property: string, scope: Scope): void {
  const given = LOAD_GIVEN.get(property);
  if (given) load.values.given = given;
  const shape =
    SHAPES.some((kind) => kind === property) && load.has(property)
      ? scope.find('loadshape', load.get(property))
      : undefined;
  if (!shape?.get('useactual')) return;
  // A shape in kW sets the load to its peak.
  const { p, q } = shapeOf(shape);
  const peak = p.reduce((best, value, k) => (Math.abs(value) > Math.abs(p[best]) ? k : best), 0);
  load.set({ kw: p[peak], kvar: q?.[peak] ?? 0, given: q ? 'kvar' : 'kw' });
}

export function recalculateLoad(load: DssObject): void {
  const { values } = load;
  const pf = load.number('pf');
  const given = load.text('given');
  if (given === 'kva') values.kw = load.number('kva') * Math.abs(pf);
  if (given === 'allocation' && load.number('xfkva') > 0)
    values.kw = load.number('xfkva') * load.number('allocationfactor') * Math.abs(pf);
  if (given === 'energy') values.kw = (load.number('kwh') / (24 * load.number('kwhdays'))) * load.number('cfactor');
  if (given === 'kvar') values.pf = powerFactorOf(load.number('kw'), load.number('kvar'), pf);
  else values.kvar = kvarOf(load.number('kw'), pf);
}

function buildLoad(load: DssObject, building: Building): void {
  const model = LOAD_MODELS[load.number('model') - 1];
  if (!model) throw unsupported(`load model ${load.number('model')}`);
  const zipv = model === 'zip' ? load.needed<number[]>('zipv') : undefined;
  const own = {
    model,
    vmLowPu: load.number('vlowpu'),
    pExponent: load.number('cvrwatts'),
    qExponent: load.number('cvrvars'),
    zip: zipv?.slice(0, 6),
    dropoutPu: zipv?.[6],
    isExempt: load.text('status') === 'exempt',
  };
  building.feeder.loads.add(Object.assign(deviceOf(load, building), own));
}

// A load's Rneut and Xneut have no effect on OpenDSS's power flow, so they have none here.
export const LOAD: ClassSpec = {
  properties: `phases=3 bus1$ kv=12.47 kw=10 pf=0.88 model=1 yearly daily duty growth conn kvar= rneut xneut status class
    vminpu=0.95 vmaxpu=1.05 vminnorm vminemerg xfkva=0 allocationfactor=0.5 kva= %mean %stddev cvrwatts=1 cvrvars=2 kwh=0
    kwhdays=30 cfactor=4 cvrcurve! numcust zipv[] %seriesrl relweight vlowpu=0.5 puxharm xrharm spectrum basefreq
    enabled=yes like`,
  parsers: DEVICE_PARSERS,
  changed: changeLoad,
  edited: recalculateLoad,
  build: buildLoad,
};

function changeGenerator(generator: DssObject, property: string): void {
  if (property !== 'kw' && property !== 'pf' && property !== 'kvar') return;
  const [kw, pf] = [generator.number('kw'), generator.number('pf')];
  if (property === 'kvar') generator.set({ pf: powerFactorOf(kw, generator.number('kvar'), 1) });
  else if (pf !== 0) generator.set({ kvar: kvarOf(kw, pf) });
  const limit = 2 * Math.abs(generator.number('kvar'));
  generator.set({ maxkvar: limit, minkvar: -limit });
}

const GENERATOR_MODELS = {
  1: 'power',
  2: 'impedance',
  3: 'power',
  4: 'fixed-q',
  5: 'fixed-reactance',
  7: 'current-limited',
} as const;

function buildGenerator(generator: DssObject, building: Building): void {
  const number = generator.number('model');
  const model = GENERATOR_MODELS[number as keyof typeof GENERATOR_MODELS];
  if (!model) throw unsupported(`generator model ${number}`);
  if (generator.get('balanced') || generator.number('dispvalue') > 0)
    throw unsupported('a generator with Balanced or DispValue');
  const holding = {
    control: 'voltage',
    vmSetPu: generator.number('vpu'),
    minKvar: generator.number('minkvar'),
    maxKvar: generator.number('maxkvar'),
  } as const;
  building.feeder.generators.add({ ...deviceOf(generator, building), model, ...(number === 3 ? holding : {}) });
}

export const GENERATOR: ClassSpec = {
  properties: `phases=3 bus1$ kv=12.47 kw=1000 pf=0.88 kvar=60 model=1 vminpu=0.9 vmaxpu=1.1 yearly daily duty dispmode
    dispvalue=0 conn status class vpu=1 maxkvar=120 minkvar=-120 pvfactor forceon kva mva xd xdp xdpp h d usermodel! userdata
    shaftmodel shaftdata dutystart! debugtrace balanced=no xrdp usefuel fuelkwh %fuel %reserve refuel dynamiceq dynout
    spectrum basefreq enabled=yes like rneut xneut`,
  parsers: DEVICE_PARSERS,
  changed: changeGenerator,
  build: buildGenerator,
};

/** The inverter's kW and kvar at a share of the stated irradiance. Past its rating, reactive power comes first. */
function pvOutput(pv: DssObject, scope: Scope, share: number): [number, number] {
  const curve = (property: string, x: number): number =>
    pv.has(property) ? curveAt(scope.find('xycurve', pv.get(property)), x) : 1;
  const [kva, pmpp] = [pv.number('kva'), pv.number('pmpp')];
  const panelKw = pv.number('irradiance') * share * pmpp * curve('p-tcurve', pv.number('temperature'));
  const isOn = panelKw >= (kva * pv.number('%cutout')) / 100;
  const kw = isOn ? Math.min(panelKw * curve('effcurve', panelKw / kva), (pmpp * pv.number('%pmpp')) / 100) : 0;
  const wanted = pv.text('given') === 'kvar' ? pv.number('kvar') : kvarOf(kw, pv.number('pf'));
  const most = pv.number('kvarmax') ?? kva;
  const kvar =
    !isOn && pv.get('varfollowinverter') ? 0 : Math.max(Math.min(wanted, most), -(pv.number('kvarmaxabs') ?? most));
  const excess = Math.hypot(kw, kvar) / kva;
  if (excess <= 1) return [kw, kvar];
  if (pv.get('pfpriority')) return [kw / excess, kvar / excess];
  const rest = (taken: number): number => Math.sqrt(Math.max(kva ** 2 - taken ** 2, 0));
  return pv.get('wattpriority')
    ? [Math.min(kw, kva), Math.sign(kvar) * rest(kw)]
    : [rest(kvar), Math.sign(kvar) * Math.min(Math.abs(kvar), kva)];
}

/** A generator, with shapes of its own in kW: its output is not proportional to the irradiance. */
function buildPv(pv: DssObject, building: Building): void {
  const model =
    pv.number('model') === 1
      ? pv.get('limitcurrent')
        ? 'current-limited'
        : 'power'
      : pv.number('model') === 2 && 'impedance';
  if (!model || pv.get('balanced')) throw unsupported('a PV system with a user model, or with Balanced');
  const { feeder } = building;
  const [kw, kvar] = pvOutput(pv, building, 1);
  const device = { ...deviceOf(pv, building), name: `pv ${pv.name}`, kw, kvar };
  for (const kind of SHAPES) {
    const irradiance = device[kind] === undefined ? undefined : byMinutes(feeder.shapes.get(device[kind]));
    if (!irradiance) continue;
    const outputs = irradiance.p.map((share) => pvOutput(pv, building, share));
    device[kind] = `${device.name} ${kind}`;
    feeder.shapes.add({
      ...irradiance,
      name: device[kind],
      p: outputs.map(([p]) => p),
      q: outputs.map(([, q]) => q),
      isActual: true,
    });
  }
  feeder.generators.add({ ...device, model, isExempt: true });
}

export const PV_SYSTEM: ClassSpec = {
  properties: `phases=3 bus1$ kv=12.47 irradiance=1 pmpp=500 %pmpp=100 temperature=25 pf=1 conn kvar=0 kva=500 %cutin=20
    %cutout=20 effcurve$ p-tcurve$ %r %x model=1 vminpu=0.9 vmaxpu=1.1 balanced=no limitcurrent=no yearly daily duty tyearly$
    tdaily$ tduty$ class usermodel! userdata debugtrace varfollowinverter=no dutystart! wattpriority=no pfpriority=no
    %pminnovars! %pminkvarmax! kvarmax= kvarmaxabs= kvdc kp pitol safevoltage safemode dynamiceq dynout controlmode!
    amplimit amplimitgain spectrum basefreq enabled=yes like`,
  parsers: DEVICE_PARSERS,
  changed(pv, property, scope) {
    if (property === 'pf' || property === 'kvar') pv.set({ given: property });
    if (['tyearly', 'tdaily', 'tduty'].includes(property))
      scope.warn('Temperature shapes are not followed: PV systems keep their stated temperature.');
  },
  build: buildPv,
};
