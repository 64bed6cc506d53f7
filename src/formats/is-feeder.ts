import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { decodeText } from './text.js';

const HEAD_BYTES = 1 << 14;
const SIGNATURE =
  /"format"\s*:\s*"busbar-feeder"|^[ \t]{0,80}(new[ \t]+(object=)?"?\w+\.|(redirect|compile)[ \t]+[^=\s])/im;

/** Whether a file holds a feeder, by its extension or its first lines. A file that cannot be read does not. */
export function isFeederFile(file: string): boolean {
  if (/\.dss$/i.test(file)) return true;
  try {
    if (!statSync(file).isFile()) return false;
    const head = Buffer.alloc(HEAD_BYTES);
    const descriptor = openSync(file, 'r');
    const length = readSync(descriptor, head);
    closeSync(descriptor);
    return SIGNATURE.test(decodeText(file, head.subarray(0, length)).text);
  } catch {
    return false;
  }
}
