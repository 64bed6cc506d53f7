// The options of `Set` and `Solve`.
import { show } from '../../errors.js';
import type { Circuit } from './circuit.js';
import { recalculateLoad } from './devices.js';
import { toEarthModel } from './lines.js';
import { resolvePath } from './paths.js';
import { complete, ScriptFault, toBoolean, toChoice, toNumber, toNumbers, unsupported } from './syntax.js';

/** In OpenDSS's order, which abbreviations follow. Those without a handler below cannot change a power flow. */
const NAMES =
  `type element hour sec year frequency stepsize mode random number time class object circuit editor tolerance
  maxiterations h loadmodel loadmult normvminpu normvmaxpu emergvminpu emergvmaxpu %mean %stddev ldcurve %growth genkw genpf
  capkvar addtype allowduplicates zonelock ueweight lossweight ueregs lossregs voltagebases algorithm trapezoidal autobuslist
  controlmode tracecontrol genmult defaultdaily defaultyearly allocationfactors cktmodel pricesignal pricecurve terminal
  basefrequency harmonics maxcontroliter bus datapath keeplist reduceoption demandinterval %normal diverbose casename
  nodewidth log recorder overloadreport voltexceptionreport cfactors showexport numallociterations defaultbasefrequency
  daisysize loadshapeclass earthmodel querylog neglectloady registryupdate processtime totaltime steptime sampleenergymeters
  miniterations dssvisualizationtool keepload zmag seasonrating seasonsignal eventlogdefault longlinecorrection showreports
  concatenatereports`.split(/\s+/);

const MODES = ['snapshot', 'daily', 'yearly', 'dutycycle'];
const HOURS_PER_UNIT: Readonly<Record<string, number>> = { s: 1 / 3600, m: 1 / 60, h: 1 };

function toStepH(text: string): number {
  const [, amount, unit] = /^(.*?)([smh]?)$/is.exec(text.trim()) as string[];
  return toNumber(amount) * HOURS_PER_UNIT[unit.toLowerCase() || 's'];
}

function setMode(circuit: Circuit, text: string): void {
  const mode = complete(text.toLowerCase(), MODES);
  if (!mode) circuit.warn(`The script's solution mode ${show(text)} is not run: the circuit is taken for power flows.`);
  if (!mode || mode === 'snapshot') return;
  const shapes = mode === 'dutycycle' ? 'duty' : (mode as 'daily' | 'yearly');
  const run = { daily: { steps: 24, stepH: 1 }, yearly: { steps: 8760, stepH: 1 }, duty: { stepH: 1 / 3600 } }[shapes];
  Object.assign(circuit.settings, { shapes, ...run });
}

function setOnAllLoads(circuit: Circuit, property: string, given: string, text: string): void {
  for (const load of circuit.all('load').values()) {
    load.set({
      [property]: toNumber(text),
      given: given === 'energy' && !load.number('kwh') ? load.text('given') : given,
    });
    recalculateLoad(load);
  }
}

function refuseIf(isRefused: boolean, what: string): void {
  if (isRefused) throw unsupported(what);
}

const setting = (name: string, convert: (text: string) => unknown) => (circuit: Circuit, text: string) => {
  Object.assign(circuit.settings, { [name]: convert(text) });
};

const setFrequency = (circuit: Circuit, text: string): void => {
  circuit.frequencyHz = toNumber(text);
};

/** Those marked true change a snapshot's answer. */
const HANDLERS = new Map<string, [changesAnswer: boolean, handle: (circuit: Circuit, text: string) => void]>([
  ['mode', [false, setMode]],
  ['number', [false, setting('steps', toNumber)]],
  ['stepsize', [false, setting('stepH', toStepH)]],
  ['h', [false, setting('stepH', toStepH)]],
  ['voltagebases', [false, setting('voltageBasesKv', toNumbers)]],
  ['loadmult', [true, setting('loadScale', toNumber)]],
  ['genmult', [true, setting('generationScale', toNumber)]],
  ['defaultbasefrequency', [false, setFrequency]],
  ['basefrequency', [true, setFrequency]],
  ['allocationfactors', [true, (circuit, text) => setOnAllLoads(circuit, 'allocationfactor', 'allocation', text)]],
  ['cfactors', [true, (circuit, text) => setOnAllLoads(circuit, 'cfactor', 'energy', text)]],
  ['earthmodel', [false, (circuit, text) => Object.assign(circuit, { earthModel: toEarthModel(text) })]],
  ['datapath', [false, (circuit, text) => Object.assign(circuit, { folder: resolvePath(circuit.folder, text) })]],
  [
    'controlmode',
    [
      true,
      (circuit, text) => {
        const mode = toChoice(text, ['off', 'static', 'event', 'time', 'multirate']);
        circuit.holdsControls = mode === 'off';
        if (mode !== 'off' && mode !== 'static')
          circuit.warn(`Controls act as in static mode, not ${mode} mode: they settle at every step.`);
      },
    ],
  ],
  [
    'frequency',
    [false, (circuit, text) => refuseIf(toNumber(text) !== circuit.frequencyHz, 'a solution at another frequency')],
  ],
  ['year', [false, (_, text) => refuseIf(toNumber(text) > 1, 'load growth over the years')]],
  ['loadmodel', [false, (_, text) => refuseIf(/^a/i.test(text), 'LoadModel=Admittance')]],
  ['cktmodel', [false, (_, text) => refuseIf(/^p/i.test(text), 'CktModel=Positive')]],
  ['longlinecorrection', [false, (_, text) => refuseIf(toBoolean(text), 'the long-line correction')]],
  ['allowduplicates', [false, (_, text) => refuseIf(toBoolean(text), 'AllowDuplicates')]],
]);

/** `beforeChange` is called before an option that changes the answer takes effect. */
export function setOption(circuit: Circuit, given: string, text: string, beforeChange: () => void): void {
  const name = complete(given, NAMES);
  if (name === undefined && !given.includes('mark'))
    throw new ScriptFault(`there is no option ${show(given || text)}.`);
  const [changesAnswer, handle] = HANDLERS.get(name ?? '') ?? [];
  if (changesAnswer) beforeChange();
  handle?.(circuit, text);
}
