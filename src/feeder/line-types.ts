// Line types from sequence values, and from the geometry of wires and cables.
import { nativeFunction } from '../addon/job.js';
import { BusbarError } from '../errors.js';
import { choice, number, type Resolved, required, resolveOptions, type TableFor } from '../options.js';
import type { LineType, Matrix } from './elements.js';
import { LINE_TYPE, listOf, MAX_CONDUCTORS, objectOf } from './fields.js';

export function squareMatrix(size: number, entry: (row: number, column: number) => number): number[][] {
  return Array.from({ length: size }, (_, row) => Array.from({ length: size }, (_, column) => entry(row, column)));
}

/** The phase matrix of a balanced element. */
export function fromSequences(phases: number, positive: number, zero: number): Matrix {
  return squareMatrix(phases, (row, column) => (zero - positive) / 3 + (row === column ? positive : 0));
}

/** The zero sequence defaults to the positive. */
export interface SequenceData {
  name: string;
  phases?: number;
  r1OhmPerKm: number;
  x1OhmPerKm: number;
  c1NfPerKm?: number;
  r0OhmPerKm?: number;
  x0OhmPerKm?: number;
  c0NfPerKm?: number;
  ratingA?: number;
}

const any = number(undefined);
const positive = number(undefined, { above: 0 });
const { name, ratingA, phases } = LINE_TYPE;

const SEQUENCES = {
  ...{ name, ratingA, phases },
  r1OhmPerKm: required(any),
  x1OhmPerKm: required(any),
  c1NfPerKm: number(0),
  r0OhmPerKm: any,
  x0OhmPerKm: any,
  c0NfPerKm: any,
} satisfies TableFor<SequenceData>;

export function sequenceLineType(data: SequenceData): LineType {
  const given = resolveOptions(SEQUENCES, data, 'field');
  const matrix = (first: number, zero = first): Matrix => fromSequences(given.phases ?? 3, first, zero);
  return {
    name: given.name,
    rOhmPerKm: matrix(given.r1OhmPerKm, given.r0OhmPerKm),
    xOhmPerKm: matrix(given.x1OhmPerKm, given.x0OhmPerKm),
    cNfPerKm: matrix(given.c1NfPerKm, given.c0NfPerKm),
    ratingA: given.ratingA,
  };
}

/** A cable's insulation, and its concentric strands or else its copper tape. */
export interface CableData {
  /** Over the insulation. */
  insulationDiameterMm: number;
  insulationThicknessMm: number;
  /** Default 2.3. */
  permittivity?: number;
  /** Over the strands or the tape. */
  screenDiameterMm: number;
  strands?: number;
  strandDiameterMm?: number;
  strandGmrMm?: number;
  strandOhmPerKm?: number;
  tapeThicknessMm?: number;
  /** Default 20. */
  tapeLapPercent?: number;
}

export interface ConductorData {
  xM: number;
  /** Negative below ground. */
  heightM: number;
  /** At the power frequency. The `deri` model works it out from `dcOhmPerKm`, if that is given. */
  rOhmPerKm: number;
  dcOhmPerKm?: number;
  /** Either defaults to that of a solid round wire with the other. */
  radiusMm?: number;
  gmrMm?: number;
  cable?: CableData;
}

/** In the order of EarthModel in native/unbalanced/line_constants.hpp. */
export const EARTH_MODELS = ['deri', 'carson', 'full-carson', 'conductor'] as const;

export interface GeometryData {
  name: string;
  /** Phases first. */
  conductors: readonly ConductorData[];
  /** So many conductors have nodes, and the rest are reduced away, as cables' screens always are. Default: all. */
  phases?: number;
  /** Default `deri`. With `conductor`, the earth is a fifth conductor after three phases and a neutral. */
  earthModel?: (typeof EARTH_MODELS)[number];
  /** Default 100. */
  earthOhmM?: number;
  /** Default 50. */
  frequencyHz?: number;
  ratingA?: number;
}

const CABLE = {
  insulationDiameterMm: required(positive),
  insulationThicknessMm: required(positive),
  permittivity: number(2.3, { above: 0 }),
  screenDiameterMm: required(positive),
  strands: number(undefined, { whole: true, min: 1 }),
  strandDiameterMm: positive,
  strandGmrMm: positive,
  strandOhmPerKm: positive,
  tapeThicknessMm: positive,
  tapeLapPercent: number(20, { min: 0, max: 99 }),
} satisfies TableFor<CableData>;

const CONDUCTOR = {
  xM: required(any),
  heightM: required(any),
  rOhmPerKm: required(number(undefined, { min: 0 })),
  dcOhmPerKm: number(0, { min: 0 }),
  radiusMm: positive,
  gmrMm: positive,
  cable: objectOf(CABLE),
} satisfies TableFor<ConductorData>;

const GEOMETRY = {
  ...{ name, ratingA, phases },
  conductors: required(listOf(CONDUCTOR, 1, MAX_CONDUCTORS / 2)),
  earthModel: choice(EARTH_MODELS, 'deri'),
  earthOhmM: number(100, { above: 0 }),
  frequencyHz: number(50, { above: 0 }),
} satisfies TableFor<GeometryData>;

const ROUND_GMR = 0.7788;
const COPPER_TAPE_OHM_M = 2.3718e-8;
const EPSILON_0 = 8.854e-12;

const lineConstants = nativeFunction<object, Record<'r' | 'x' | 'c', Float64Array>>('lineConstants');

/** The screen as one equivalent conductor (Kersting, "Distribution System Modeling and Analysis"). */
function toScreen(cable: Resolved<typeof CABLE>): object {
  const { strands, strandOhmPerKm, strandDiameterMm, tapeThicknessMm, screenDiameterMm } = cable;
  const outerMm = cable.insulationDiameterMm / 2;
  const faradPerM =
    (2 * Math.PI * EPSILON_0 * cable.permittivity) / Math.log(outerMm / (outerMm - cable.insulationThicknessMm));
  if (tapeThicknessMm) {
    const radiusM = (screenDiameterMm - tapeThicknessMm) / 2000;
    const ohmPerM =
      (0.3183e6 * COPPER_TAPE_OHM_M) /
      (screenDiameterMm * tapeThicknessMm * Math.sqrt(50 / (100 - cable.tapeLapPercent)));
    return { ohmPerM, gmrM: radiusM, radiusM, strands: 0, faradPerM };
  }
  if (!strands || !strandOhmPerKm || !strandDiameterMm) {
    throw new BusbarError(
      'INVALID_ARGUMENT',
      'a cable needs tapeThicknessMm, or strands with strandDiameterMm and strandOhmPerKm.',
    );
  }
  const radiusM = (screenDiameterMm - strandDiameterMm) / 2000;
  const strandGmrM = (cable.strandGmrMm ?? (ROUND_GMR * strandDiameterMm) / 2) / 1000;
  const gmrM = radiusM * ((strandGmrM * strands) / radiusM) ** (1 / strands);
  return { ohmPerM: strandOhmPerKm / 1000 / strands, gmrM, radiusM, strands, faradPerM };
}

export function geometryLineType(data: GeometryData): LineType {
  const given = resolveOptions(GEOMETRY, data, 'field');
  const conductors = given.conductors.map(({ xM, heightM, rOhmPerKm, dcOhmPerKm, radiusMm, gmrMm, cable }) => {
    if (!radiusMm && !gmrMm) throw new BusbarError('INVALID_ARGUMENT', 'a conductor needs radiusMm or gmrMm.');
    const radiusM = (radiusMm ?? (gmrMm as number) / ROUND_GMR) / 1000;
    const gmrM = gmrMm ? gmrMm / 1000 : radiusM * ROUND_GMR;
    return {
      xM,
      heightM,
      acOhmPerM: rOhmPerKm / 1000,
      dcOhmPerM: dcOhmPerKm / 1000,
      radiusM,
      gmrM,
      screen: cable && toScreen(cable),
    };
  });
  const { earthOhmM, frequencyHz } = given;
  const perMetre = lineConstants({
    conductors,
    earthModel: EARTH_MODELS.indexOf(given.earthModel),
    earthOhmM,
    frequencyHz,
  });
  if (!Object.values(perMetre).every((values) => values.every(Number.isFinite))) {
    throw new BusbarError(
      'INVALID_ARGUMENT',
      'the geometry is impossible: conductors overlap, or a bare wire is not above ground.',
    );
  }
  const size = Math.sqrt(perMetre.r.length);
  const perKm = (values: Float64Array, scale: number): Matrix =>
    squareMatrix(size, (row, column) => values[row * size + column] * scale);
  const hasEarthConductor = given.earthModel === 'conductor';
  return {
    name: given.name,
    rOhmPerKm: perKm(perMetre.r, 1e3),
    xOhmPerKm: perKm(perMetre.x, 1e3),
    cNfPerKm: perKm(perMetre.c, 1e12),
    phases: hasEarthConductor ? undefined : (given.phases ?? conductors.length),
    hasEarthConductor,
    ratingA: given.ratingA,
  };
}

/** The resistance of a vertical rod in soil of `earthOhmM`. */
export function rodOhm(lengthM: number, radiusM: number, earthOhmM: number): number {
  return (earthOhmM / (2 * Math.PI * lengthM)) * Math.log(lengthM / radiusM);
}
