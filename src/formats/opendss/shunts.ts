// Capacitor, CapControl, Reactor and Fault.
import type { CapacitorControl, Connection, Matrix, Reactor } from '../../feeder/elements.js';
import { fromSequences } from '../../feeder/line-types.js';
import { legKv } from '../../feeder/nodes.js';
import { type Building, type ClassSpec, type DssObject, toCount } from './object.js';
import { toChoice, toMatrix, unsupported } from './syntax.js';
import { toPhaseChoice } from './transformers.js';

const RATINGS = 'normamps emergamps faultrate pctperm repair basefreq= enabled=yes like';

function connectionOf(object: DssObject): {
  name: string;
  inService: boolean;
  bus: string;
  to?: string;
  phases: number;
  connection: Connection;
} {
  return {
    ...object.identity,
    bus: object.needed('bus1'),
    to: object.text('bus2'),
    phases: object.number('phases'),
    connection: object.get('conn'),
  };
}

/** Without a second bus a wye shunt ends on the earth, whatever further nodes its first bus names. */
function withEarthedStar<Shunt extends ReturnType<typeof connectionOf>>(shunt: Shunt): Shunt {
  return shunt.connection === 'wye' && !shunt.to
    ? { ...shunt, bus: shunt.bus.split('.', shunt.phases + 1).join('.') }
    : shunt;
}

function changeCapacitor(capacitor: DssObject, property: string): void {
  if (property === 'kvar' || property === 'cuf') capacitor.set({ given: property });
  if (property !== 'numsteps') return;
  // One step that becomes several is divided among them.
  const [before, steps] = [capacitor.number('steps'), capacitor.number('numsteps')];
  const spread = (name: string, scale: number): number[] =>
    new Array(steps).fill((capacitor.get<number[]>(name)[0] ?? 0) * scale);
  if (before === 1)
    capacitor.set({
      kvar: spread('kvar', 1 / steps),
      cuf: spread('cuf', 1),
      r: spread('r', steps),
      xl: spread('xl', steps),
      harm: spread('harm', 1),
      states: [],
    });
  capacitor.set({ steps });
}

function buildCapacitor(capacitor: DssObject, { feeder, frequencyHz, warn }: Building): void {
  const shunt = withEarthedStar(connectionOf(capacitor));
  const kv = capacitor.number('kv');
  const ratio = frequencyHz / (capacitor.number('basefreq') ?? frequencyHz);
  const kvarPerSiemens = 1000 * shunt.phases * legKv(kv, shunt.phases, shunt.connection) ** 2;
  // OpenDSS puts R and XL in the lines to a delta bank, which is as much as three times them in each leg.
  const perLeg = shunt.connection === 'delta' && shunt.phases > 1 ? 3 : 1;
  if (perLeg > 1 && capacitor.number('steps') > 1) {
    warn(
      `capacitor.${capacitor.name} is a delta bank in steps. Each closed step counts once, where OpenDSS counts it again for each later one.`,
    );
  }
  const steps = Array.from({ length: capacitor.number('steps') }, (_, k) => {
    const of = (name: string): number => capacitor.get<number[]>(name)[k] ?? (name === 'states' ? 1 : 0);
    const kvar =
      capacitor.text('given') === 'cuf'
        ? 2e-6 * Math.PI * frequencyHz * of('cuf') * kvarPerSiemens
        : of('kvar') * ratio;
    const xl = of('harm') ? (ratio * kvarPerSiemens) / kvar / of('harm') ** 2 : of('xl');
    return {
      kvar,
      rOhm: (of('r') || (of('harm') ? xl / 1000 : 0)) * perLeg,
      xOhm: xl * ratio * perLeg,
      closed: of('states') !== 0 && !capacitor.get<unknown[] | undefined>('open')?.length,
    };
  });
  feeder.capacitors.add({ ...shunt, kv, steps });
}

export const CAPACITOR: ClassSpec = {
  properties: `bus1$ bus2$ phases=3 kvar[] kv=12.47 conn cmatrix! cuf[] r[] xl[] harm[] numsteps states[] ${RATINGS}`,
  initial: { steps: 1, kvar: [1200], cuf: [], r: [], xl: [], harm: [], states: [] },
  parsers: { numsteps: (text) => toCount(text) },
  changed: changeCapacitor,
  build: buildCapacitor,
};

const SWITCHED_BY = { current: 'current', voltage: 'voltage', kvar: 'kvar', pf: 'power-factor', time: 'time' } as const;

function buildCapControl(control: DssObject, { feeder }: Building): void {
  const overrides = control.get<boolean>('voltoverride');
  const by: CapacitorControl['by'] = control.get('type');
  const capacitor = control.needed('capacitor');
  feeder.capacitorControls.add({
    ...control.identity,
    capacitor,
    element: by === 'time' ? `capacitor.${capacitor}` : control.needed('element').replace(/^vsource\./, 'source.'),
    terminal: by === 'time' ? 1 : control.number('terminal'),
    by,
    on: control.number('onsetting') ?? (by === 'power-factor' ? 0.95 : 300),
    off: control.number('offsetting') ?? (by === 'power-factor' ? -0.95 : 200),
    ptRatio: control.number('ptratio'),
    ctRatio: control.number('ctratio'),
    ptPhase: control.get('ptphase'),
    ctPhase: control.get('ctphase'),
    minV: overrides ? control.number('vmin') : undefined,
    maxV: overrides ? control.number('vmax') : undefined,
    voltageBus: overrides ? control.text('vbus') : undefined,
    onDelayS: control.number('delay'),
    offDelayS: control.number('delayoff'),
    deadTimeS: control.number('deadtime'),
    leastShare: control.number('pctminkvar') / 100,
  });
}

export const CAP_CONTROL: ClassSpec = {
  properties: `element$ terminal=1 capacitor$ type ptratio=60 ctratio=60 onsetting= offsetting= delay=15 voltoverride=no
    vmax=126 vmin=115 delayoff=15 deadtime=300 ctphase=1 ptphase=1 vbus$ eventlog usermodel! userdata pctminkvar=50 reset
    controlsignal! basefreq enabled=yes like`,
  initial: { type: 'current' },
  parsers: {
    type: (text) => SWITCHED_BY[toChoice(text, Object.keys(SWITCHED_BY) as (keyof typeof SWITCHED_BY)[])],
    ctphase: toPhaseChoice,
    ptphase: toPhaseChoice,
  },
  build: buildCapControl,
};

function changeReactor(reactor: DssObject, property: string): void {
  const given = { kvar: 'kvar', x: 'x', lmh: 'lmh', z: 'x', rmatrix: 'matrix', xmatrix: 'matrix', z1: 'sequences' }[
    property
  ];
  if (given) reactor.set({ given });
  if (property === 'z') reactor.set({ r: reactor.get<number[]>('z')[0], x: reactor.get<number[]>('z')[1] });
}

function reactorImpedance(reactor: DssObject, baseHz: number): Pick<Reactor, 'rOhm' | 'xOhm' | 'parallelOhm'> {
  const phases = reactor.number('phases');
  const given = reactor.text('given');
  if (given === 'matrix') {
    if (reactor.get('parallel')) throw unsupported('a reactor with its matrices in parallel');
    return { rOhm: reactor.get('rmatrix'), xOhm: reactor.needed<Matrix>('xmatrix') };
  }
  if (given === 'sequences') {
    const [z1, z0 = z1, z2 = z1] = ['z1', 'z0', 'z2'].map((name) => reactor.get<number[]>(name));
    if (`${z2}` !== `${z1}`) throw unsupported('a negative-sequence impedance of its own');
    const [rOhm, xOhm] = [0, 1].map((part) => fromSequences(phases, z1[part], (phases === 1 ? z1 : z0)[part]));
    return { rOhm, xOhm };
  }
  const rated =
    (1000 * phases * legKv(reactor.number('kv'), phases, reactor.get('conn')) ** 2) / reactor.number('kvar');
  const xOhm =
    given === 'x' ? reactor.number('x') : given === 'lmh' ? 2e-3 * Math.PI * baseHz * reactor.number('lmh') : rated;
  return { rOhm: reactor.number('r'), xOhm, parallelOhm: reactor.number('rp') || undefined };
}

const matrix = (text: string, object: DssObject): Matrix => toMatrix(text, object.number('phases'));

export const REACTOR: ClassSpec = {
  properties: `bus1$ bus2$ phases=3 kvar=100 kv=12.47 conn rmatrix xmatrix parallel=no r=0 x= rp= z1[] z2[] z0[] z[] rcurve!
    lcurve! lmh= ${RATINGS}`,
  parsers: { rmatrix: matrix, xmatrix: matrix },
  changed: changeReactor,
  build(reactor, { feeder, frequencyHz }) {
    if ((reactor.number('basefreq') ?? frequencyHz) !== frequencyHz)
      throw unsupported('a reactor rated at another frequency');
    feeder.reactors.add({
      ...withEarthedStar(connectionOf(reactor)),
      ...reactorImpedance(reactor, frequencyHz),
      open: reactor.get('open'),
    });
  },
};

export const FAULT: ClassSpec = {
  properties: `bus1$ bus2$ phases=1 r=0.0001 %stddev gmatrix! ontime=0 temporary minamps ${RATINGS}`,
  build(fault, { feeder }) {
    if (fault.number('ontime') > 0) return;
    feeder.reactors.add({
      ...withEarthedStar(connectionOf(fault)),
      name: `fault ${fault.name}`,
      rOhm: fault.number('r'),
      xOhm: 0,
    });
  },
};
