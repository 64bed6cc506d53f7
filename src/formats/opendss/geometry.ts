// WireData, CNData, TSData, LineSpacing and LineGeometry.
import { type CableData, type ConductorData, geometryLineType } from '../../feeder/line-types.js';
import { type Building, type ClassSpec, DssObject, type Scope, toCount } from './object.js';
import { ScriptFault, toList } from './syntax.js';

const FOOT_M = 0.3048;
const AC_PER_DC = 1.02;
const WIRE =
  'rdc= rac= runits~ gmrac= gmrunits~ radius= radunits~ normamps= emergamps diam= seasons ratings capradius= like';
const INSULATION = 'epsr=2.3 inslayer= diains= diacable=';

/** Of each pair, the one that is not given follows the one that is given first. */
function changeWire(wire: DssObject, property: string): void {
  const value = wire.number(property);
  const { values } = wire;
  if (property === 'rdc') values.rac ??= value * AC_PER_DC;
  if (property === 'rac') values.rdc ??= value / AC_PER_DC;
  if (property === 'gmrunits') values.radunits ||= value;
  if (property === 'radunits') values.gmrunits ||= value;
  if (property === 'diam') values.radius = value / 2;
  if (property === 'diam' || property === 'radius') values.gmrac ??= 0.7788 * wire.number('radius');
  if (property === 'gmrac') values.radius ??= value / 0.7788;
}

export const WIRE_DATA: ClassSpec = { properties: WIRE, changed: changeWire };
export const CN_DATA: ClassSpec = {
  properties: `k=2 diastrand= gmrstrand= rstrand= ${INSULATION} ${WIRE}`,
  changed: changeWire,
};
export const TS_DATA: ClassSpec = {
  properties: `diashield= tapelayer= tapelap=20 ${INSULATION} ${WIRE}`,
  changed: changeWire,
};

export const LINE_SPACING: ClassSpec = {
  properties: 'nconds=3 nphases=3 x[] h[] units~ like',
  initial: { units: FOOT_M },
  parsers: { nconds: (text) => toCount(text, 32) },
};

interface Position {
  readonly wire?: DssObject;
  readonly x?: number;
  readonly h?: number;
  readonly units?: number;
}

const WIRE_CLASSES: Readonly<Record<string, string>> = { wire: 'wiredata', cncable: 'cndata', tscable: 'tsdata' };

function fromSpacing(spacing: DssObject, old: readonly Position[]): Position[] {
  const [x, h] = [spacing.needed<number[]>('x'), spacing.needed<number[]>('h')];
  if (old.length !== spacing.number('nconds') || Math.min(x.length, h.length) < old.length) {
    throw new ScriptFault(`the spacing ${spacing.name} does not place ${old.length} conductors.`);
  }
  return old.map(({ wire }, k) => ({ wire, x: x[k], h: h[k], units: spacing.number('units') }));
}

function changeGeometry(geometry: DssObject, property: string, scope: Scope): void {
  const positions = geometry.get<readonly Position[]>('positions');
  const active = geometry.number('cond') - 1;
  const update = (changes: Position): void => {
    if (!positions[active]) throw new ScriptFault(`it has no conductor ${active + 1}; nconds is ${positions.length}.`);
    geometry.set({ positions: positions.with(active, { ...positions[active], ...changes }) });
  };
  if (property === 'nconds') {
    geometry.set({ positions: Array.from({ length: geometry.number('nconds') }, () => ({})), cond: 1 });
  } else if (property === 'cond') {
    update({ units: positions[active]?.units ?? geometry.number('units') });
  } else if (property === 'x' || property === 'h' || property === 'units') {
    update({ [property]: geometry.number(property) });
  } else if (Object.hasOwn(WIRE_CLASSES, property)) {
    update({ wire: scope.find(WIRE_CLASSES[property], geometry.get(property)) });
  } else if (property === 'spacing') {
    geometry.set({ positions: fromSpacing(scope.find('linespacing', geometry.get(property)), positions) });
  } else if (property.endsWith('s') && Object.hasOwn(WIRE_CLASSES, property.slice(0, -1))) {
    // After cables, `wires` are the bare neutrals that follow them.
    const wires = geometry.get<string[]>(property).map((name) => scope.find(WIRE_CLASSES[property.slice(0, -1)], name));
    const first = property === 'wires' ? positions.length - wires.length : 0;
    geometry.set({
      positions: positions.map((position, k) => ({ ...position, wire: wires[k - first] ?? position.wire })),
    });
  }
}

export const LINE_GEOMETRY: ClassSpec = {
  properties: `nconds= nphases=3 cond=1 wire$ x= h= units~ normamps= emergamps reduce=no spacing$ wires cncable$ tscable$
    cncables tscables seasons ratings linetype like`,
  initial: { positions: [], units: FOOT_M },
  parsers: { nconds: (text) => toCount(text, 32), wires: toList, cncables: toList, tscables: toList },
  changed: changeGeometry,
};

/** The geometry of a line that has a spacing and wires of its own. Its neutrals are always reduced away. */
export function spacingGeometry(line: DssObject, scope: Scope): DssObject {
  const spacing = scope.find('linespacing', line.get('spacing'));
  const wires = line.get<DssObject[]>('conductors');
  const geometry = new DssObject(spacing.type, [spacing, ...wires].map(({ name }) => name).join(' '), line.place);
  geometry.set({
    positions: fromSpacing(
      spacing,
      wires.map((wire) => ({ wire })),
    ),
    nphases: spacing.number('nphases'),
    reduce: true,
  });
  return geometry;
}

function toConductor({ wire, x = 0, h = 0, units = FOOT_M }: Position, k: number): ConductorData {
  if (!wire) throw new ScriptFault(`conductor ${k + 1} of its geometry has no wire.`);
  const needed = (property: string): number => {
    if (!wire.has(property)) throw new ScriptFault(`${wire.type.name}.${wire.name} has no ${property}.`);
    return wire.number(property);
  };
  const mm = (property: string, unit = 'radunits'): number => 1000 * needed(property) * (wire.number(unit) || 1);
  const perKm = (property: string): number => (1000 * needed(property)) / (wire.number('runits') || 1);
  const screen = (): Partial<CableData> & { screenDiameterMm: number } =>
    wire.type.name === 'tsdata'
      ? { screenDiameterMm: mm('diashield'), tapeThicknessMm: mm('tapelayer'), tapeLapPercent: wire.number('tapelap') }
      : {
          screenDiameterMm: mm('diacable'),
          strands: wire.number('k'),
          strandDiameterMm: mm('diastrand'),
          strandGmrMm: wire.has('gmrstrand') ? mm('gmrstrand', 'gmrunits') : undefined,
          strandOhmPerKm: perKm('rstrand'),
        };
  const isBare = wire.type.name === 'wiredata';
  return {
    xM: x * (units || 1),
    heightM: h * (units || 1),
    rOhmPerKm: perKm('rac'),
    dcOhmPerKm: perKm('rdc'),
    radiusMm: mm(wire.has('capradius') ? 'capradius' : 'radius'),
    gmrMm: mm('gmrac', 'gmrunits'),
    cable: isBare
      ? undefined
      : {
          insulationDiameterMm: mm('diains'),
          insulationThicknessMm: mm('inslayer'),
          permittivity: wire.number('epsr'),
          ...screen(),
        },
  };
}

export function geometryTypeName(
  geometry: DssObject,
  line: DssObject,
  { feeder, typeNames, frequencyHz }: Building,
): string {
  const [earthModel, earthOhmM] = [line.get<string>('earthmodel'), line.number('rho')];
  const key = `geometry ${geometry.name} ${earthModel} ${earthOhmM}`;
  const known = typeNames.get(key);
  if (known !== undefined) return known;
  const name = feeder.lineTypes.find(geometry.name) ? `${geometry.name} ${typeNames.size}` : geometry.name;
  const positions = geometry.get<Position[]>('positions');
  const ratingA = geometry.number('normamps') ?? positions[0]?.wire?.number('normamps');
  feeder.lineTypes.add(
    geometryLineType({
      name,
      conductors: positions.map(toConductor),
      phases: geometry.get('reduce') ? Math.min(geometry.number('nphases'), positions.length) : undefined,
      earthModel: earthModel === 'fullcarson' ? 'full-carson' : (earthModel as 'deri' | 'carson'),
      earthOhmM,
      frequencyHz,
      ratingA: ratingA > 0 ? ratingA : undefined,
    }),
  );
  typeNames.set(key, name);
  return name;
}
