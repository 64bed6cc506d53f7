// How one value of a column is stored, and how users' values are checked on their way in.
import { invalidArgument, isRecord } from '../errors.js';
import type { Cost } from './rows.js';
import type { ColumnSpec } from './schema.js';

/** Flags and choices are stored as numbers. */
export type Cell = number | string | Cost | undefined;
export type Cells = Float64Array | Uint8Array | Cell[];

export function allocate(spec: ColumnSpec, capacity: number): Cells {
  if (spec.kind === 'text' || spec.kind === 'cost') return [];
  return spec.kind === 'flag' || spec.kind === 'choice' ? new Uint8Array(capacity) : new Float64Array(capacity);
}

function isNumbers(value: unknown): value is number[] {
  return Array.isArray(value) && Array.from(value).every((item) => typeof item === 'number');
}

/** A frozen copy, so that rows, snapshots and copies of a network can share it. */
function toCost(value: unknown, name: string): Cost {
  if (isRecord(value)) {
    const { kind, coefficients, points, startup = 0, shutdown = 0 } = value;
    if (typeof startup === 'number' && typeof shutdown === 'number') {
      if (kind === 'polynomial' && isNumbers(coefficients)) {
        return Object.freeze({ kind, coefficients: Object.freeze([...coefficients]), startup, shutdown });
      }
      if (
        kind === 'piecewise' &&
        Array.isArray(points) &&
        Array.from(points).every((p) => isNumbers(p) && p.length === 2)
      ) {
        const copies = points.map(([power, cost]: number[]) => Object.freeze([power, cost] as const));
        return Object.freeze({ kind, points: Object.freeze(copies), startup, shutdown });
      }
    }
  }
  throw invalidArgument(name, "{ kind: 'polynomial', coefficients } or { kind: 'piecewise', points }", value);
}

/** Checks the type only. Ranges are validation's part, which reports them all at once. */
export function toCell(spec: ColumnSpec, value: unknown, name: string): Cell {
  switch (spec.kind) {
    case 'flag':
      if (typeof value === 'boolean' || value === 0 || value === 1) return Number(value);
      throw invalidArgument(name, 'true or false', value);
    case 'choice':
      if (spec.names.includes(value as string)) return spec.names.indexOf(value as string);
      throw invalidArgument(name, `one of ${spec.names.join(', ')}`, value);
    case 'text':
      if (typeof value === 'string') return value;
      throw invalidArgument(name, 'a string', value);
    case 'cost':
      return value === undefined ? undefined : toCost(value, name);
    default:
      if (typeof value === 'number') return value;
      throw invalidArgument(name, 'a number', value);
  }
}

export function fromCell(spec: ColumnSpec, cell: Cell): unknown {
  if (spec.kind === 'flag') return cell !== 0;
  return spec.kind === 'choice' ? spec.names[cell as number] : cell;
}
