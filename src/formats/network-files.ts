// Reads and writes networks. Each format has one row in FORMATS, and is loaded only when it is used.
import { basename, extname } from 'node:path';
import { BusbarError, problemsError } from '../errors.js';
import { assertNetwork, type Network } from '../network/network.js';
import { assertValid } from '../network/validate.js';
import { resolveOptions, type TableFor, text } from '../options.js';
import { type Chunks, toPath, writeAtomically } from './files.js';
import { readText, type TextFile } from './text.js';

export interface ReadOptions {
  /** For a file that marks none, such as `windows-1250`. By default UTF-8 if valid, else Windows-1252. */
  encoding?: string;
}

export const READ_OPTIONS = {
  encoding: text({ help: 'of text files that mark none (default: UTF-8 if valid, else Windows-1252)' }),
} satisfies TableFor<ReadOptions>;

interface Format {
  readonly name: string;
  readonly extension: string;
  /** Tried on the text before the extension is trusted. */
  readonly signature: RegExp;
  read(source: TextFile): Promise<Network>;
  /** Adds to `warnings` whatever the format cannot keep. */
  write(network: Network, stem: string, warnings: string[]): Promise<Chunks>;
}

const FORMATS: readonly Format[] = [
  {
    name: 'Busbar JSON',
    extension: '.json',
    signature: /^\s*\{/,
    read: async (source) => (await import('./network-json.js')).networkFromJson(source),
    write: async (network) => (await import('./network-json.js')).networkToJson(network),
  },
  {
    name: 'MATPOWER',
    extension: '.m',
    signature: /^[ \t]{0,80}(function[ \t[]|mpc\.\w{1,40}[ \t]{0,80}=)/m,
    read: async (source) => (await import('./matpower/read.js')).readMatpower(source),
    write: async (...args) => (await import('./matpower/write.js')).writeMatpower(...args),
  },
];

const KNOWN = `Known formats: ${FORMATS.map(({ name, extension }) => `${name} (${extension})`).join(', ')}.`;

function formatByExtension(file: string): Format | undefined {
  return FORMATS.find(({ extension }) => extension === extname(file).toLowerCase());
}

function hasForeignNames(network: Network): boolean {
  const isForeign = (name: unknown): boolean => /[^ -~]/.test(name as string);
  return network
    .stores()
    .some((store) => store.storedNames().includes('name') && (store.copy('name') as unknown[]).some(isForeign));
}

/**
 * Reads a network, telling the format from the content and the extension. A case file is never executed.
 *
 * @throws {BusbarError} with the file, line and cause of every problem found.
 */
export async function readNetwork(path: string | URL, options: ReadOptions = {}): Promise<Network> {
  const file = toPath(path);
  const source = await readText(file, resolveOptions(READ_OPTIONS, options).encoding);
  if (!/\S/.test(source.text)) throw problemsError('INVALID_FILE', [{ file, line: 1, message: 'the file is empty.' }]);
  const format = FORMATS.find(({ signature }) => signature.test(source.text)) ?? formatByExtension(file);
  if (!format)
    throw problemsError(
      'INVALID_FILE',
      [{ file, line: 1, message: 'this is not a network in a known format.' }],
      KNOWN,
    );
  const network = await format.read(source);
  network.name ||= basename(file, extname(file));
  if (source.isGuessed && hasForeignNames(network)) {
    network.warnings.push(
      `${file} is not UTF-8, so its names were read as Windows-1252. Give the encoding if they look wrong.`,
    );
  }
  return network;
}

/**
 * Writes a network in the format that the extension names. An existing file is replaced only once the new one is
 * complete.
 *
 * @returns `warnings`: what the format could not keep. What would change a power flow is refused instead.
 */
export async function writeNetwork(network: Network, path: string | URL): Promise<{ warnings: string[] }> {
  assertNetwork(network);
  const file = toPath(path);
  const format = formatByExtension(file);
  if (!format)
    throw new BusbarError('INVALID_ARGUMENT', `the extension of ${file} names no format.`, { remedy: KNOWN });
  assertValid(network);
  const warnings: string[] = [];
  // A copy, since the caller may edit the network while it is being written.
  await writeAtomically([[file, await format.write(network.clone(), basename(file, extname(file)), warnings)]]);
  return { warnings };
}
