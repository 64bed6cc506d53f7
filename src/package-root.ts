import { fileURLToPath } from 'node:url';

/** A file of the installed package. The command line is one bundled file, so no other module may rely on its own place. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../${relative}`, import.meta.url));
}
