// The coefficients of LoadLaw (native/unbalanced/load_law.hpp) for each model of load and generator.
import type { RowOf } from './feeder.js';
import { ElementProblem } from './nodes.js';

/** For P or Q: below the band (u² and u), within it (u², u, uᵉ and e), and above it (u²). */
type Part = readonly [number, number, number, number, number, number, number];

/** Below the band a load's current runs straight down from its value there to the nominal impedance's at `low`. */
function ramp(low: number, min: number, currentAtMin: number): [number, number] {
  if (min <= low) return [1, 0];
  const slope = (currentAtMin - low) / (min - low);
  return [slope, low * (1 - slope)];
}

function zipPart([z, i, p]: readonly number[], low: number, min: number, max: number): Part {
  const [byCurrent, byPower] = [ramp(low, min, 1), ramp(low, min, 1 / min)];
  return [
    z + i * byCurrent[0] + p * byPower[0],
    i * byCurrent[1] + p * byPower[1],
    z,
    i,
    p,
    0,
    z + i / max + p / max ** 2,
  ];
}

const IMPEDANCE: Part = [1, 0, 1, 0, 0, 0, 1];

/** Constant power, and outside the band the impedance that meets it at each edge. */
const clippedPower = (min: number, max: number): Part => [min > 0 ? 1 / min ** 2 : 0, 0, 0, 0, 1, 0, 1 / max ** 2];

function fixedParts(model: string, min: number, max: number): [Part, Part] {
  return [clippedPower(min, max), model === 'fixed-q' ? [1, 0, 0, 0, 1, 0, 1] : IMPEDANCE];
}

function loadParts(load: RowOf<'loads'>, max: number): [Part, Part] {
  const { model, vmLowPu: low, vmMinPu: min, zip } = load;
  const part = (shares: readonly number[]): Part => zipPart(shares, low, min, max);
  // These two keep the constant-power rules outside the band, so they jump at its edges.
  const withExponent = (exponent: number): Part => part([0, 0, 1]).with(5, exponent) as unknown as Part;
  switch (model) {
    case 'power':
      return [part([0, 0, 1]), part([0, 0, 1])];
    case 'current':
      return [part([0, 1, 0]), part([0, 1, 0])];
    case 'impedance':
      return [IMPEDANCE, IMPEDANCE];
    case 'motor':
      return [withExponent(0), withExponent(2)];
    case 'exponential':
      return [withExponent(load.pExponent), withExponent(load.qExponent)];
    case 'zip':
      if (!zip) throw new ElementProblem('the zip model needs its six shares');
      return [part(zip.slice(0, 3)), part(zip.slice(3))];
    default:
      return fixedParts(model, min, max);
  }
}

function generatorParts({ model }: RowOf<'generators'>, min: number, max: number): [Part, Part] {
  if (model === 'impedance') return [IMPEDANCE, IMPEDANCE];
  if (model === 'power') return [clippedPower(min, max), clippedPower(min, max)];
  const limited: Part = [0, min > 0 ? 1 / min : 0, 0, 0, 1, 0, 0];
  return model === 'current-limited' ? [limited, limited] : fixedParts(model, min, max);
}

export function loadLaw(load: RowOf<'loads'>): Float64Array {
  const max = load.vmMaxPu ?? Infinity;
  return Float64Array.of(load.vmLowPu, load.vmMinPu, max, load.dropoutPu, ...loadParts(load, max).flat());
}

/** A generator that controls its voltage has no band. */
export function generatorLaw(generator: RowOf<'generators'>): Float64Array {
  const isFree = generator.control === 'none';
  const min = isFree ? generator.vmMinPu : 0;
  const max = isFree && generator.model !== 'current-limited' ? (generator.vmMaxPu ?? Infinity) : Infinity;
  return Float64Array.of(0, min, max, 0, ...generatorParts(generator, min, max).flat());
}

/** These models keep their reactive power whatever the shapes and scales do. */
export function hasFixedQ({ model }: { model: string }): boolean {
  return model === 'fixed-q' || model === 'fixed-reactance';
}
