// Finds and loads the native addon, on first use.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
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
export function loadAddon(): Addon {
  if (loaded) return loaded;
  const path = resolve(process.env.BUSBAR_ADDON || packagePath('build/Release/busbar.node'));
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
