// The files that a script names. Scripts come from Windows, so separators and letter case may be wrong. Only ever read.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { show } from '../../errors.js';
import { MAX_TEXT_BYTES } from '../files.js';
import { decodeText } from '../text.js';
import { ScriptFault, splitWords, toNumber, toNumbers } from './syntax.js';

function statusOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** The path as it is spelt on disk, or else as it was given. */
export function resolvePath(folder: string, given: string): string {
  const written = given.trim().replaceAll('\\', '/');
  return written.split('/').reduce(
    (path, part) => {
      if (statusOf(join(path, part)) || !statusOf(path)?.isDirectory()) return join(path, part);
      const matches = readdirSync(path).filter((name) => name.toLowerCase() === part.toLowerCase());
      if (matches.length > 1) throw new ScriptFault(`${show(given)} could be ${matches.join(' or ')}.`);
      return join(path, matches[0] ?? part);
    },
    isAbsolute(written) ? '/' : folder,
  );
}

/** A plain file, so never a device or a pipe that would not end. */
export function findFile(folder: string, given: string, extension = ''): string {
  for (const name of [given, given + extension]) {
    const path = resolvePath(folder, name);
    const status = statusOf(path);
    if (status?.isFile() && status.size > MAX_TEXT_BYTES)
      throw new ScriptFault(`${show(given)} is larger than a text file may be.`, 'LIMIT_EXCEEDED');
    if (status?.isFile()) return path;
  }
  throw new ScriptFault(`the file ${show(given)} is missing.`);
}

function readData(folder: string, given: string): [string, Buffer] {
  const path = findFile(folder, given);
  try {
    return [path, readFileSync(path)];
  } catch (error) {
    throw new ScriptFault(`cannot read ${show(given)}: ${(error as NodeJS.ErrnoException).code}.`, 'IO_FAILED');
  }
}

/** The lines of a data file, with comments and empty lines left out, as `convert` makes them from their words. */
export function readRows<Row>(folder: string, given: string, convert: (words: string[]) => Row, skipped = 0): Row[] {
  const [path, bytes] = readData(folder, given);
  const rows: Row[] = [];
  const lines = decodeText(path, bytes).text.split('\n');
  for (let k = skipped; k < lines.length; k++) {
    const words = /^[-+.\de]+$/i.test(lines[k]) ? [lines[k]] : splitWords(lines[k]).map(({ value }) => value);
    try {
      if (words.some((word) => word !== '')) rows.push(convert(words));
    } catch (error) {
      throw error instanceof ScriptFault ? new ScriptFault(`${path}, line ${k + 1}: ${error.message}`) : error;
    }
  }
  return rows;
}

/** An array written out, or `file=NAME [column=N] [header=yes]`, `sngfile=NAME` or `dblfile=NAME`. */
export function readNumbers(folder: string, text: string): number[] {
  if (!/^\s*(sng|dbl)?file\s*=/i.test(text)) return toNumbers(text);
  const [{ name: kind, value: given }, ...options] = splitWords(text);
  if (kind === 'file') {
    const column = toNumber(options.find(({ name }) => name.startsWith('col'))?.value ?? '1') - 1;
    const hasHeader = options.some(({ name, value }) => name.startsWith('h') && /^[yt]/i.test(value));
    return readRows(folder, given, (words) => toNumber(words[column] ?? ''), Number(hasHeader));
  }
  const [, bytes] = readData(folder, given);
  const size = kind === 'sngfile' ? 4 : 8;
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, k) =>
    size === 4 ? bytes.readFloatLE(4 * k) : bytes.readDoubleLE(8 * k),
  );
}
