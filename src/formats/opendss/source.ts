// Vsource.
import type { Building, ClassSpec, DssObject } from './object.js';
import { ScriptFault, toChoice, unsupported } from './syntax.js';

const ROOT_3 = Math.sqrt(3);
const GIVEN: Readonly<Record<string, string>> = {
  mvasc3: 'mva',
  mvasc1: 'mva',
  isc3: 'current',
  isc1: 'current',
  r1: 'ohm',
  x1: 'ohm',
  r0: 'ohm',
  x0: 'ohm',
};

function changeSource(source: DssObject, property: string): void {
  if (Object.hasOwn(GIVEN, property)) source.set({ given: GIVEN[property] });
  if (property === 'z1' || property === 'z0') {
    const [r, x] = source.get<number[]>(property);
    source.set({ given: 'ohm', [`r${property[1]}`]: r, [`x${property[1]}`]: x });
    if (!source.has('z0')) source.set({ r0: r, x0: x });
  }
  if (property === 'puz1' || property === 'puz0') source.set({ given: 'pu' });
}

/** Keeps short-circuit powers, currents and impedances in step, since a later command may change any one of them. */
function recalculate(source: DssObject): void {
  const kv = source.number('basekv');
  const factor = source.number('phases') === 1 ? 1 : ROOT_3;
  const given = source.text('given');
  if (given === 'pu') {
    const [z1, z0 = z1] = [source.needed<number[]>('puz1'), source.get<number[] | undefined>('puz0')];
    const baseOhm = kv ** 2 / source.number('basemva');
    source.set({ r1: z1[0] * baseOhm, x1: z1[1] * baseOhm, r0: z0[0] * baseOhm, x0: z0[1] * baseOhm });
  }
  if (given === 'ohm' || given === 'pu') {
    if (factor === 1) source.set({ r0: source.number('r1'), x0: source.number('x1') });
    const [r1, x1, r0, x0] = ['r1', 'x1', 'r0', 'x0'].map((name) => source.number(name));
    source.set({
      isc3: (1000 * kv) / ROOT_3 / Math.hypot(r1, x1),
      isc1: (3000 * kv) / factor / Math.hypot(2 * r1 + r0, 2 * x1 + x0),
    });
  } else if (given === 'mva') {
    source.set({
      isc3: (1000 * source.number('mvasc3')) / (ROOT_3 * kv),
      isc1: (1000 * source.number('mvasc1')) / (factor * kv),
    });
  }
  source.set({
    mvasc3: (ROOT_3 * kv * source.number('isc3')) / 1000,
    mvasc1: (factor * kv * source.number('isc1')) / 1000,
  });
  if (given === 'ohm' || given === 'pu') return;

  // |2 Z1 + Z0| follows from the current of a fault to earth, which makes a quadratic in R0.
  const [x1r1, x0r0] = [source.number('x1r1'), source.number('x0r0')];
  const r1 = kv ** 2 / source.number('mvasc3') / Math.hypot(1, x1r1);
  const x1 = r1 * x1r1;
  const [a, halfB] = [1 + x0r0 ** 2, 2 * (r1 + x1 * x0r0)];
  const c = 4 * (r1 ** 2 + x1 ** 2) - ((3000 * kv) / factor / source.number('isc1')) ** 2;
  const r0 = (Math.sqrt(halfB ** 2 - a * c) - halfB) / a;
  source.set({ r1, x1, r0, x0: r0 * x0r0 });
}

function buildSource(source: DssObject, { feeder, frequencyHz }: Building): void {
  if ((source.number('frequency') ?? frequencyHz) !== frequencyHz)
    throw unsupported("a source at another frequency than the circuit's");
  if (source.has('z2') && `${source.get('z2')}` !== `${source.get('z1')}`)
    throw unsupported('a negative-sequence impedance of its own');
  if (!Number.isFinite(source.number('r0') + source.number('x1')))
    throw new ScriptFault('no impedance gives its short-circuit currents.');
  feeder.sources.add({
    ...source.identity,
    bus: source.needed('bus1'),
    to: source.text('bus2'),
    phases: source.number('phases'),
    kv: source.number('basekv'),
    vmPu: source.number('pu'),
    vaDeg: source.number('angle'),
    r1Ohm: source.number('r1'),
    x1Ohm: source.number('x1'),
    r0Ohm: source.number('r0'),
    x0Ohm: source.number('x0'),
  });
}

const only = (property: string, supported: string, others: readonly string[]) => (text: string) => {
  const given = toChoice(text, [supported, ...others]);
  if (given !== supported) throw unsupported(`a source with ${property}=${given}`);
};

export const VSOURCE: ClassSpec = {
  properties: `bus1$ basekv=115 pu=1 angle=0 frequency= phases=3 mvasc3=2000 mvasc1=2100 x1r1=4 x0r0=3 isc3= isc1= r1= x1= r0=
    x0= scantype sequence bus2$ z1[] z0[] z2[] puz1[] puz0[] puz2! basemva=100 yearly! daily! duty! model puzideal spectrum
    basefreq enabled=yes like`,
  initial: {
    given: 'mva',
    isc3: 10040.874246,
    isc1: 10542.917959,
    r1: 1.6037668205518,
    x1: 6.4150672822072,
    r0: 1.7960358301234,
    x0: 5.3881074903701,
  },
  parsers: {
    sequence: only('sequence', 'positive', ['negative', 'zero']),
    model: only('model', 'thevenin', ['ideal']),
  },
  changed: changeSource,
  edited: recalculate,
  build: buildSource,
};
