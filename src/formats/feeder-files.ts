// Reads and writes feeders.
import { basename, extname } from 'node:path';
import { BusbarError, invalidArgument } from '../errors.js';
import { Feeder } from '../feeder/feeder.js';
import { lowerValid } from '../feeder/lower.js';
import { resolveOptions } from '../options.js';
import { toPath, writeAtomically } from './files.js';
import { READ_OPTIONS, type ReadOptions } from './network-files.js';
import { readText } from './text.js';

/**
 * Reads an OpenDSS script with the files that it names, or a feeder in Busbar's JSON. A script never runs a program or
 * writes a file.
 *
 * @throws {BusbarError} with the file, line and cause of every problem found.
 */
export async function readFeeder(path: string | URL, options: ReadOptions = {}): Promise<Feeder> {
  const file = toPath(path);
  const { encoding } = resolveOptions(READ_OPTIONS, options);
  const source = await readText(file, encoding);
  const feeder = /^\s*\{/.test(source.text)
    ? (await import('./feeder-json.js')).feederFromJson(source)
    : await (await import('./opendss/read.js')).readOpenDss(source, encoding);
  if (feeder.name === '') feeder.configure({ name: basename(file, extname(file)) });
  return feeder;
}

/** Writes a feeder as Busbar's JSON. An existing file is replaced only once the new one is complete. */
export async function writeFeeder(feeder: Feeder, path: string | URL): Promise<void> {
  if (!(feeder instanceof Feeder)) throw invalidArgument('the feeder', 'a Feeder', feeder);
  const file = toPath(path);
  if (extname(file).toLowerCase() !== '.json')
    throw new BusbarError('INVALID_ARGUMENT', `a feeder is written as .json, which ${file} is not.`);
  lowerValid(feeder);
  // A copy, since the caller may edit the feeder while it is being written.
  const copy = feeder.clone();
  await writeAtomically([[file, (await import('./feeder-json.js')).feederToJson(copy)]]);
}
