// Finds and loads the native addon, on first use.
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { BusbarError } from '../errors.js';
import { packagePath } from '../package-root.js';

export interface Addon {
  /** The vector instruction sets that this machine runs, narrowest first. */
  readonly cpuPaths: readonly string[];
  /** Each analysis declares its own functions, through `nativeJob` and `nativeFunction`. */
  readonly [name: string]: unknown;
}

let loaded: Addon | undefined;

/** A bundled application sets BUSBAR_ADDON to the path of busbar.node. */
const addonPath = (): string => resolve(process.env.BUSBAR_ADDON || packagePath('build/Release/busbar.node'));

export function loadAddon(): Addon {
  if (loaded) return loaded;
  const path = addonPath();
  try {
    loaded = createRequire(path)(path) as Addon;
    return loaded;
  } catch (cause) {
    const reason =
      (cause as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND' ? 'it has not been built' : (cause as Error).message;
    throw new BusbarError('ADDON_UNAVAILABLE', `the native addon ${path} could not be loaded: ${reason}.`, {
      remedy: 'Build it with `npm rebuild busbar`, with install scripts allowed, or set BUSBAR_ADDON to its path.',
      cause,
    });
  }
}

/** native/binding/mpi/addon.cpp */
export interface MpiAddon {
  readonly rank: number;
  readonly ranks: number;
  readonly team: unknown;
  traffic(): { sums: number; summedBytes: number; sends: number; sentBytes: number };
  finalize(): void;
}

/** Loading it starts MPI. It lies beside the ordinary addon. */
export function loadMpiAddon(): MpiAddon {
  const path = join(dirname(addonPath()), 'busbar_mpi.node');
  try {
    return createRequire(path)(path) as MpiAddon;
  } catch (cause) {
    throw new BusbarError('ADDON_UNAVAILABLE', `the MPI addon ${path} could not be loaded.`, {
      remedy: "Install Open MPI (libopenmpi-dev), delete the package's build folder, and run `npm rebuild busbar`.",
      cause,
    });
  }
}
