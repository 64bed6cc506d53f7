import { number, required, type TableFor } from '../options.js';

export const GRID_KINDS = ['distribution', 'transmission', 'streets'] as const;
export type GridKind = (typeof GRID_KINDS)[number];

export interface GridSettings {
  /** Exactly this many. */
  buses: number;
  /** The same seed gives the same grid. Default 1. */
  seed?: number;
}

export const GRID_SETTINGS = {
  buses: required(number(undefined, { whole: true, min: 10, max: 2 ** 27, help: 'how many buses' })),
  seed: number(1, { whole: true, min: 0, max: Number.MAX_SAFE_INTEGER, help: 'the same seed gives the same grid' }),
} satisfies TableFor<GridSettings>;
