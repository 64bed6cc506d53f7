// What every analysis of a feeder does before and after its native call.
import { type BusbarError, invalidArgument, problemsError } from '../../errors.js';
import { Feeder } from '../../feeder/feeder.js';
import { type Lowered, lowerValid } from '../../feeder/lower.js';
import type { NativeFault, NativeFeederSettings } from '../../feeder/native.js';
import { EARTH, legsOf } from '../../feeder/nodes.js';
import type { ResolvedFeederSettings } from './options.js';

/** What a result needs of the feeder, taken before the solve, since it may be edited meanwhile. */
export interface Prepared {
  readonly name: string;
  readonly warnings: readonly string[];
  readonly lowered: Lowered;
  readonly settings: NativeFeederSettings;
  /** False under an approximate neutral model. */
  readonly exact: boolean;
  /** Of the tap winding of each of `lowered.regulators`. */
  readonly tapScales: readonly { readonly middlePu: number; readonly stepPu: number }[];
  readonly startedMs: number;
}

export function assertFeeder(value: unknown): asserts value is Feeder {
  if (!(value instanceof Feeder)) throw invalidArgument('the feeder', 'a Feeder', value);
}

function checkBalancedGenerators({ devices, nodes }: Lowered, method: string): void {
  for (const { row } of devices) {
    if (!('control' in row) || row.control !== 'balanced') continue;
    const refuse = (cause: string, remedy: string): BusbarError =>
      problemsError('UNSUPPORTED', [{ message: `generator ${row.name}: ${cause}.` }], remedy);
    if (!/^(auto|newton(-\w+-(polar|cartesian))?)$/.test(method))
      throw refuse(`${method} cannot hold balanced voltages`, 'Use newton.');
    const [from, to] = legsOf(nodes, row);
    if (from.includes(EARTH) || to.some((node) => node !== EARTH)) {
      throw refuse(
        'balanced control holds voltages to earth',
        'Connect it in wye to the earth, or use a reduced neutral model.',
      );
    }
  }
}

export function prepare(feeder: Feeder, given: ResolvedFeederSettings): Prepared {
  const startedMs = performance.now();
  const { method, linearSolver, tolerancePu, maxIterations, flat, holdControls, neutralModel } = given;
  const lowered = lowerValid(feeder, neutralModel);
  checkBalancedGenerators(lowered, method);
  const tapScales = lowered.regulators.map(({ transformer, winding, tapWinding = winding }) => {
    const { minTapPu, maxTapPu, tapSteps } = feeder.transformers.get(transformer).windings[tapWinding - 1];
    return { middlePu: (minTapPu + maxTapPu) / 2, stepPu: (maxTapPu - minTapPu) / tapSteps };
  });
  return {
    name: feeder.name,
    warnings: [...feeder.warnings],
    lowered,
    settings: {
      method,
      linearSolver,
      tolerancePu,
      maxIterations,
      flat,
      maxControlRounds: holdControls ? 0 : feeder.settings.maxControlRounds,
    },
    exact: neutralModel === 'exact' || lowered.earthed.buses.size === 0,
    tapScales,
    startedMs,
  };
}

/** @throws {BusbarError} naming the element, if the addon could not take one. */
export function withoutFault<Answer extends object>(
  answer: Answer | NativeFault,
  { lowered, settings }: Prepared,
): Answer {
  if (!('fault' in answer)) return answer;
  const { id } = lowered.branches[answer.fault.element];
  if (answer.fault.kind === 'singular')
    throw problemsError('INVALID_NETWORK', [{ message: `${id}: its impedance is singular.` }]);
  const what = settings.method === 'wirtinger' || settings.method === 'bibc' ? settings.method : 'this analysis';
  throw problemsError(
    'UNSUPPORTED',
    [{ message: `${id} closes a loop, and ${what} takes radial feeders only.` }],
    'Open the loop, or use zbus or a Newton method.',
  );
}
