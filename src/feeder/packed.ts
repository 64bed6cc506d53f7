// A feeder as the addon reads it (native/binding/circuit.cpp). Numerous things are columns; the rest are lists of objects.
// Where rows hold several values, those of all rows follow each other in one array.

export interface PackedType {
  readonly conductors: number;
  /** Row by row, per unit of length. */
  readonly rOhm: Float64Array;
  readonly xOhm: Float64Array;
  readonly bS: Float64Array;
  readonly acrossS: number;
}

/** Columns while they grow. */
export class Columns {
  readonly lines = { type: [] as number[], length: [] as number[], closed: [] as number[], nodes: [] as number[] };
  readonly transformers = {
    phases: [] as number[],
    windings: [] as number[],
    mvaPerPhase: [] as number[],
    gPu: [] as number[],
    bPu: [] as number[],
    antiFloatPu: [] as number[],
    reactancePu: [] as number[],
    nodes: [] as number[],
  };
  readonly windings = {
    kv: [] as number[],
    rPu: [] as number[],
    tap: [] as number[],
    star: [] as number[],
    coils: [] as number[],
  };
  readonly devices = {
    law: [] as number[],
    kv: [] as number[],
    pMw: [] as number[],
    qMvar: [] as number[],
    legs: [] as number[],
    nodes: [] as number[],
  };
  readonly types: PackedType[] = [];
  readonly sources: object[] = [];
  readonly laws: { coefficients: Float64Array }[] = [];
  readonly varControls: object[] = [];
  readonly regulators: object[] = [];
  readonly capacitorControls: object[] = [];
}

declare const packedBrand: unique symbol;
export type PackedFeeder = { readonly [packedBrand]: true };

const toArrays = (columns: Record<string, number[]>): object =>
  Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, new Float64Array(values)]));

export function pack(columns: Columns, buses: Record<'busOfNode' | 'baseKv' | 'candidatesKv', number[]>): PackedFeeder {
  const { lines, transformers, windings, devices } = columns;
  const tables = Object.entries({ lines, transformers, windings, devices, buses }).map(([name, table]) => [
    name,
    toArrays(table),
  ]);
  return { ...columns, ...Object.fromEntries(tables) };
}
