// Seeded OpenDSS scripts that between them use every element, connection and way of giving data that Busbar reads.
import { seeded } from './grids.js';

const LIBRARY = `
New WireData.acsr336 GMR=0.0244 diam=0.721 rac=0.306 runits=mi radunits=in gmrunits=ft normamps=530
New WireData.acsr4/0 gmrac=2.481 radius=7.15 rdc=0.36 runits=km radunits=mm
New CNData.cn250 k=13 DiaStrand=0.0641 GmrStrand=0.00208 Rstrand=14.87 EpsR=2.3 InsLayer=0.22 DiaIns=1.06 DiaCable=1.29
~ Rac=0.41 Runits=mi GMRac=0.0171 GMRunits=ft diam=0.567 Radunits=in
New TSData.ts1/0 DiaShield=0.88 TapeLayer=0.005 TapeLap=20 InsLayer=0.22 DiaIns=0.82 DiaCable=1.06
~ Rac=0.97 Runits=mi GMRac=0.0111 GMRunits=ft diam=0.368 Radunits=in
New LineSpacing.arm nconds=4 nphases=3 x=[-4 -1.5 3 0] h=[28 28 28 24] units=ft
New LineGeometry.pole nconds=4 nphases=3 spacing=arm wires=[acsr336 acsr336 acsr336 acsr4/0] reduce=y
New LineGeometry.rocky nconds=4 nphases=3 spacing=arm wires=[acsr336 acsr336 acsr336 acsr336] reduce=y
New LineGeometry.pole4 nconds=4 nphases=3 cond=1 wire=acsr336 x=-1.2 h=9 units=m cond=2 wire=acsr336 x=0.1 h=9.4
~ cond=3 wire=acsr336 x=1.1 h=9 cond=4 wire=acsr4/0 x=0.2 h=7.5
New LineGeometry.trench nconds=3 nphases=3 cond=1 cncable=cn250 x=-0.5 h=-4 units=ft cond=2 cncable=cn250 x=0 h=-4
~ cond=3 cncable=cn250 x=0.5 h=-4
New LineGeometry.taped nconds=2 nphases=1 cond=1 tscable=ts1/0 x=0 h=-4 units=ft cond=2 wire=acsr4/0 x=0.25 h=-4 reduce=y
New LineCode.seq nphases=3 r1=0.3 x1=0.4 r0=0.6 x0=1.2 b1=3.5 b0=1.5 units=km
New LineCode.seq1 nphases=1 r1=0.5 x1=0.4 r0=0.9 x0=1.2 c1=9 c0=4 units=km
New LineCode.fifty nphases=3 basefreq=50 units=kft rmatrix=[.09|.03 .09|.03 .03 .09] xmatrix=[.17|.08 .17|.07 .08 .17]
~ cmatrix=[3|-1 3|-1 -1 3]
New LineCode.four nphases=4 units=mi rmatrix=(.4|.1 .4|.1 .1 .4|.1 .1 .1 .7) xmatrix=(1.4|.85 1.4|.73 .78 1.4|.75 .79 .77 1.5)
~ cmatrix=(15|-4 16|-2 -3 14|-2 -2 -2 13) kron=y
New XfmrCode.service phases=1 windings=3 kvs=[7.2 .12 .12] kvas=[50 50 50] %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
~ %imag=.5 %noloadloss=.2
New XYCurve.efficiency npts=4 xarray=[.1 .2 .4 1] yarray=[.86 .9 .93 .97]
New XYCurve.heat npts=3 xarray=[0 25 75] yarray=[1.2 1 .8]
New LoadShape.evening npts=4 interval=6 mult=[.4 .8 1.3 .6] qmult=[.5 .5 1.1 .9]
New LoadShape.uneven npts=4 interval=0 hour=[2 7 15 24] mult=[3 5 10 4] action=normalize`;

export function randomScript(seed, { hasControls = false } = {}) {
  const random = seeded(seed);
  const number = (low, high) => Number(random(low, high).toPrecision(4));
  const pick = (...choices) => choices[Math.floor(random(0, choices.length))];
  const source = pick(
    'MVAsc3=300 MVAsc1=250 x1r1=5',
    'isc3=9000 isc1=7000',
    'r1=.1 x1=.7 r0=.3 x0=1.1',
    'z1=[.1 .8]',
    'puz1=[.05 .4] puz0=[.1 .6]',
  );
  const earth = pick('deri', 'deri', 'carson', 'fullcarson');
  // OpenDSS works out a line with a spacing of its own by Deri's model at first, whatever is set.
  const spaced = earth === 'deri' ? 'spacing=arm wires=[acsr336 acsr336 acsr336 acsr4/0]' : 'geometry=pole';
  const lines = [
    'Clear',
    `New Circuit.random${seed} basekv=12.47 pu=${number(1, 1.04)} angle=${number(-40, 40)} ${source}`,
    `Set EarthModel=${earth}`,
    LIBRARY,
  ];
  let count = 0;
  const add = (kind, properties) => lines.push(`New ${kind}.e${++count} ${properties}`) && `e${count}`;
  const shape = () => pick('', '', 'daily=evening', 'daily=uneven', 'daily=default');

  function load(bus, kv, kw, kinds = ['wye3', 'delta3', 'wye1', 'delta1', 'wye2', 'delta2', 'star']) {
    const kind = pick(...kinds);
    const wiring = {
      wye3: `bus1=${bus} kv=${kv}`,
      delta3: `bus1=${bus} kv=${kv} conn=delta`,
      wye1: `phases=1 bus1=${bus}.${pick(1, 2, 3)} kv=(${kv} 3 sqrt /)`,
      delta1: `phases=1 bus1=${bus}.${pick('1.2', '2.3', '3.1')} kv=${kv} conn=delta`,
      wye2: `phases=2 bus1=${bus}.3.1 kv=${kv}`,
      delta2: `phases=2 bus1=${bus}.1.2.3 kv=${kv} conn=delta`,
      star: `bus1=${bus}.1.2.3.9 kv=${kv}`,
      neutral: `phases=1 bus1=${bus}.${pick(1, 2, 3)}.4 kv=(${kv} 3 sqrt /)`,
      plain: `phases=1 bus1=${bus} kv=${kv}`,
    }[kind];
    const size = number(0.3 * kw, kw);
    const power = pick(
      `kw=${size} pf=${number(0.85, 1)}`,
      `kw=${size} kvar=${size / 3}`,
      `kva=${size} pf=-.95`,
      `xfkva=${2 * size} allocationfactor=.4`,
      `kwh=${150 * size} cfactor=3`,
    );
    // Models whose power jumps at the edges of their band get a wide one, since they need not have a solution there.
    const band = pick('', 'vminpu=1.04 vmaxpu=1.2', 'vminpu=.7 vmaxpu=.9', 'vminpu=1.03 vlowpu=.8 vmaxpu=1.3');
    const wide = 'vminpu=.6 vmaxpu=1.4';
    const model = pick(
      `1 ${band}`,
      `1 ${band}`,
      '2',
      `3 ${wide}`,
      `4 cvrwatts=.7 cvrvars=2.6 ${wide}`,
      `5 ${band}`,
      `6 ${wide}`,
      `7 ${band}`,
      `8 zipv=[.2 .3 .5 .6 .1 .3 .4] ${band}`,
    );
    // Constant power around an unearthed star point has several solutions.
    add(
      'Load',
      `${wiring} ${power} model=${kind === 'star' ? 2 : model} ${pick('', '', 'status=fixed', 'status=exempt')} ${shape()}`,
    );
  }

  const earthedKinds = ['wye3', 'delta3', 'wye1', 'delta1'];
  const floatingKinds = ['delta3', 'delta1'];
  const taps = () => `taps=[${number(0.97, 1.03)} ${number(0.97, 1.03)}]`;
  const laterals = [
    (bus, low) => {
      const [primary, secondary] = [pick('wye', 'delta'), pick('wye', 'delta')];
      const star = primary === 'wye' && secondary === 'delta' ? pick('', '.1.2.3.7') : '';
      add(
        'Transformer',
        `buses=[${bus}${star} ${low}] conns=[${primary} ${secondary}] kvs=[12.47 .48] kvas=[500 500] xhl=5 %loadloss=1.2 ${taps()} %imag=.6 %noloadloss=.2 leadlag=${pick('lag', 'lead')}`,
      );
      load(low, 0.48, 200, secondary === 'wye' ? earthedKinds : floatingKinds);
    },
    (bus, low) => {
      add(
        'Transformer',
        `xhl=6 wdg=1 bus=${low}.1.2.3.4 kv=.48 kva=400 rneut=${pick(0, 0.05)} xneut=${pick(0, 0.02)} wdg=2 bus=${bus} conn=delta kv=12.47 kva=400`,
      );
      load(low, 0.48, 90, ['neutral', 'wye1']);
    },
    (bus, low) => {
      add(
        'Transformer',
        `windings=3 buses=[${bus} ${low} ${low}t] conns=[wye wye delta] kvs=[12.47 4.16 .48] kvas=[900 700 300] xhl=7 xht=12 xlt=8 %rs=[.3 .4 .6]`,
      );
      load(low, 4.16, 300, earthedKinds);
      load(`${low}t`, 0.48, 90, floatingKinds);
    },
    (bus, low) => {
      add('Transformer', `xfmrcode=service buses=[${bus}.${pick(1, 2, 3)} ${low}.1.0 ${low}.0.2]`);
      for (const [nodes, kv] of [
        ['1', 0.12],
        ['2', 0.12],
        ['1.2', 0.24],
      ])
        load(`${low}.${nodes}`, kv, 12, ['plain']);
    },
    (bus, low) => {
      for (const [from, to] of [
        ['1', '1.2'],
        ['2', '2.3'],
      ])
        add(
          'Transformer',
          `phases=1 buses=[${bus}.${from} ${low}.${to}] conns=[wye delta] kvs=[7.2 .48] kvas=[150 150] xhl=4`,
        );
      load(low, 0.48, 90, floatingKinds);
    },
    (bus, low) => {
      const phase = pick(1, 2, 3);
      add(
        'Line',
        `bus1=${bus}.${phase} bus2=${low}.${phase} ${pick('geometry=taped', 'linecode=seq1', 'phases=1 r1=.6 x1=.5 r0=1 x0=1')} length=.4 units=km`,
      );
      load(`${low}.${phase}`, 7.2, 80, ['plain']);
    },
    (bus, low) => {
      add('Line', `bus1=${bus}.1.2.3.0 bus2=${low}.1.2.3.4 geometry=pole4 length=900 units=m`);
      add('Reactor', `phases=1 bus1=${low}.4 r=${number(2, 30)} x=0`);
      load(low, 12.47, 200, ['neutral']);
    },
    (bus, low) => {
      add(
        'Reactor',
        `bus1=${bus} bus2=${low} ${pick('r=.1 x=1.5', 'z=[.2 1] rp=90', 'lmh=3', 'z1=[.1 1] z0=[.3 2]', 'rmatrix=[.2|0 .2|0 0 .2] xmatrix=[1|.2 1|.2 .2 1]')}`,
      );
      load(low, 12.47, 200);
    },
    (bus) => add('Reactor', `bus1=${bus} kv=12.47 kvar=150 conn=${pick('wye', 'delta')}`),
    (bus) => {
      const wiring = pick(bus, `${bus} conn=delta`, `${bus} bus2=${bus}.8.8.8`, `${bus}.1.2 phases=1 conn=delta`);
      // OpenDSS counts the earlier steps of a delta bank again for each later one.
      const stepped = wiring.includes('delta') ? 'kvar=200' : 'kvar=450 numsteps=3 states=[1 1 0]';
      add(
        'Capacitor',
        `bus1=${wiring} kv=12.47 ${pick('kvar=300', stepped, 'cuf=4', 'kvar=300 harm=4.7', 'kvar=300 r=2 xl=20')}`,
      );
    },
    (bus) => {
      const wiring = pick(`bus1=${bus} kv=12.47`, `bus1=${bus} kv=12.47 conn=delta`, `phases=1 bus1=${bus}.2 kv=7.2`);
      add(
        'Generator',
        `${wiring} kw=${number(50, 300)} ${pick('pf=.95', 'kvar=-40', 'pf=1')} model=${pick(1, '1 vminpu=1.08 vmaxpu=1.2', '1 vminpu=.5 vmaxpu=.9', 2, 4, 5, 7)} ${shape()}`,
      );
    },
    (bus) =>
      add(
        'PVSystem',
        `bus1=${bus} kv=12.47 kva=200 pmpp=${pick(150, 260)} irradiance=.95 temperature=40 effcurve=efficiency p-tcurve=heat ${pick('', 'pf=-.9', 'kvar=50', 'pf=.9 wattpriority=y')} ${shape()}`,
      ),
  ];

  const trunk = ['sourcebus'];
  for (let k = 1; k <= 12; k++) {
    const [parent, bus] = [trunk[Math.max(0, k - 1 - Math.floor(random(0, 2)))], `b${k}`];
    const data = pick(
      'geometry=pole',
      'geometry=rocky rho=900',
      'geometry=trench',
      spaced,
      'linecode=seq',
      'linecode=fifty',
      'linecode=four',
    );
    const isRegulated = hasControls && k % 5 === 2;
    const line = add(
      'Line',
      `bus1=${parent} bus2=${bus}${isRegulated ? 'r' : ''} ${k === 6 ? 'switch=y' : `${data} length=${number(1, 4)} units=kft`}`,
    );
    for (const phase of isRegulated ? [1, 2, 3] : []) {
      const unit = add(
        'Transformer',
        `phases=1 buses=[${bus}r.${phase} ${bus}.${phase}] kvs=[7.2 7.2] kvas=[3000 3000] xhl=.1 %loadloss=.01`,
      );
      add(
        'RegControl',
        `transformer=${unit} winding=2 vreg=${number(118, 126)} band=2 ptratio=60 ctprim=200 delay=${15 * k} ${pick('r=2 x=4', '', 'ldc_z=3', 'maxtapchange=1', `bus=${bus}.${phase}`)}`,
      );
    }
    if (hasControls && k % 5 === 4) {
      const bank = add('Capacitor', `bus1=${bus} kv=12.47 kvar=300 states=[${pick(0, 1)}]`);
      add(
        'CapControl',
        `capacitor=${bank} element=line.${line} ${pick('type=kvar on=250 off=-150', 'type=voltage ptratio=60 on=119 off=125', 'type=current ctratio=1 on=40 off=15')} delay=20 delayoff=25`,
      );
    }
    trunk.push(bus);
    load(bus, 12.47, 250);
    laterals[k - 1](bus, `l${k}`);
  }
  const tie = add('Line', 'bus1=b3 bus2=b11 linecode=seq length=2');
  if (seed % 3 !== 0) lines.push(seed % 3 === 1 ? `Open Line.${tie} 2` : `Line.${tie}.enabled=no`);
  lines.push(
    `Set LoadMult=${number(0.7, 1.2)} GenMult=${number(0.7, 1.2)}`,
    'Set VoltageBases=[12.47 4.16 .48 .208]',
    'CalcVoltageBases',
  );
  return `${lines.join('\n')}\n`;
}
