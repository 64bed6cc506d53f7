// Every OpenDSS class that a script may use. Any other is refused.
import type { Opening } from '../../feeder/elements.js';
import { GENERATOR, LOAD, PV_SYSTEM } from './devices.js';
import { CN_DATA, LINE_GEOMETRY, LINE_SPACING, TS_DATA, WIRE_DATA } from './geometry.js';
import { LINE, LINE_CODE } from './lines.js';
import { type ClassSpec, DssClass, type DssObject, type Scope } from './object.js';
import { LOAD_SHAPE, XY_CURVE } from './shapes.js';
import { CAP_CONTROL, CAPACITOR, FAULT, REACTOR } from './shunts.js';
import { VSOURCE } from './source.js';
import { ScriptFault, toList, unsupported } from './syntax.js';
import { REG_CONTROL, TRANSFORMER, XFMR_CODE } from './transformers.js';

/** These cannot change a power flow. */
export const IGNORED_CLASSES = [
  'monitor',
  'energymeter',
  'sensor',
  'spectrum',
  'tcc_curve',
  'tshape',
  'priceshape',
  'growthshape',
  'dynamicexp',
  'fmonitor',
];

const OPENS_BY_CONDUCTOR = ['line', 'transformer', 'reactor'];
const OPENS_WHOLE = ['load', 'generator', 'pvsystem', 'capacitor'];

/** Conductor 0 stands for all the phases of the terminal. */
export function setOpen(element: DssObject, terminal: number, conductor: number, isOpen: boolean): void {
  const kind = element.type.name;
  if (!OPENS_BY_CONDUCTOR.includes(kind) && !(OPENS_WHOLE.includes(kind) && conductor === 0)) {
    throw unsupported(`opening ${conductor === 0 ? 'a terminal' : 'one conductor'} of a ${kind}`);
  }
  const isWhole = (opening: Opening): boolean => opening.terminal === terminal && !opening.conductor;
  const each = Array.from({ length: element.number('phases') }, (_, k) => ({ terminal, conductor: k + 1 }));
  const others = (element.get<Opening[] | undefined>('open') ?? [])
    .flatMap((opening) => (isWhole(opening) ? each : [opening]))
    .filter((opening) => opening.terminal !== terminal || (conductor !== 0 && opening.conductor !== conductor));
  element.set({ open: isOpen ? [...others, { terminal, conductor: conductor || undefined }] : others });
}

export function splitName(fullName: string): [className: string, name: string] {
  const dot = fullName.indexOf('.');
  if (dot < 0) throw new ScriptFault(`"${fullName}" must be a class and a name, as in Line.650632.`);
  return [fullName.slice(0, dot).toLowerCase(), fullName.slice(dot + 1).toLowerCase()];
}

/** Switches and protection hold the state that the script gives them. */
function switching(properties: string, warning?: string): ClassSpec {
  const toStates = (text: string): boolean[] => toList(text).map((state) => /^[ot]/i.test(state));
  return {
    properties,
    parsers: { action: toStates, state: toStates },
    changed(control, property) {
      if (property === 'action' || property === 'state') control.set({ pending: control.get(property) });
    },
    edited(control: DssObject, scope: Scope) {
      if (warning) scope.warn(warning);
      const states = control.get<boolean[] | undefined>('pending');
      if (!states || !control.get('enabled')) return;
      const element = scope.find(...splitName(control.text('switchedobj') ?? control.needed('monitoredobj')));
      const terminal = control.number('switchedterm') ?? control.number('monitoredterm') ?? 1;
      for (const [k, isOpen] of states.entries()) setOpen(element, terminal, states.length === 1 ? 0 : k + 1, isOpen);
      control.set({ pending: undefined });
    },
  };
}

const PROTECTED = 'monitoredobj$ monitoredterm= switchedobj$ switchedterm=';
const STATES = 'action normal state basefreq enabled=yes like';
const NEVER_TRIPS = 'Fuses, reclosers and relays keep the state that the script gives them: they do not trip.';

const SPECS: Readonly<Record<string, ClassSpec>> = {
  linecode: LINE_CODE,
  wiredata: WIRE_DATA,
  cndata: CN_DATA,
  tsdata: TS_DATA,
  linespacing: LINE_SPACING,
  linegeometry: LINE_GEOMETRY,
  xfmrcode: XFMR_CODE,
  loadshape: LOAD_SHAPE,
  xycurve: XY_CURVE,
  vsource: VSOURCE,
  line: LINE,
  transformer: TRANSFORMER,
  reactor: REACTOR,
  fault: FAULT,
  capacitor: CAPACITOR,
  load: LOAD,
  generator: GENERATOR,
  pvsystem: PV_SYSTEM,
  regcontrol: REG_CONTROL,
  capcontrol: CAP_CONTROL,
  swtcontrol: switching('switchedobj$ switchedterm= action lock delay normal state reset basefreq enabled=yes like'),
  fuse: switching(`${PROTECTED} fusecurve ratedcurrent delay ${STATES}`, NEVER_TRIPS),
  recloser: switching(
    `${PROTECTED} numfast phasefast phasedelayed groundfast grounddelayed phasetrip groundtrip phaseinst groundinst reset
      shots recloseintervals delay tdphfast tdgrfast tdphdelayed tdgrdelayed ${STATES}`,
    NEVER_TRIPS,
  ),
  relay: switching(
    `${PROTECTED} type phasecurve groundcurve phasetrip groundtrip tdphase tdground phaseinst groundinst reset shots
      recloseintervals delay overvoltcurve undervoltcurve kvbase 47%pickup 46baseamps 46%pickup 46isqt variable overtrip
      undertrip breakertime z1mag z1ang z0mag z0ang mphase mground eventlog debugtrace distreverse ${STATES}`,
    NEVER_TRIPS,
  ),
};

export const CLASSES: ReadonlyMap<string, DssClass> = new Map(
  Object.entries(SPECS).map(([name, spec]) => [name, new DssClass(name, spec)]),
);
