// The one place where bytes become text.
import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { invalidArgument, problemsError } from '../errors.js';
import { ioError, readBytes } from './files.js';

export interface TextFile {
  readonly file: string;
  /** Without a byte-order mark, and with every line ended by \n alone. */
  readonly text: string;
  /** The encoding had to be guessed, so letters outside ASCII may be wrong. */
  readonly isGuessed: boolean;
}

/** Where Windows-1252 differs from Latin-1. Some versions of Node's decoder treat the two alike. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function decodeWestern(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (letter) => WINDOWS_1252[letter.charCodeAt(0) - 0x80]);
}

function decodeAs(encoding: string, bytes: Buffer): string {
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(encoding);
  } catch {
    throw invalidArgument('the encoding', 'a known name, such as windows-1250 or shift_jis', encoding);
  }
  return decoder.encoding === 'windows-1252' ? decodeWestern(bytes) : decoder.decode(bytes);
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 4; at + 4 <= bytes.length; at += 4) {
    text += String.fromCodePoint(Math.min(littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at), 0x10ffff));
  }
  return text;
}

/** By its byte-order mark, or by the zero bytes that ASCII letters have in UTF-16. */
function decodeMarked(bytes: Buffer): string | undefined {
  const head = bytes.toString('hex', 0, 4);
  if (head.startsWith('efbbbf')) return bytes.toString('utf8', 3);
  if (head === 'fffe0000' || head === '0000feff') return decodeUtf32(bytes, head === 'fffe0000');
  if (/^(fffe|..00..00)/.test(head)) return decodeAs('utf-16le', bytes);
  return /^(feff|00..00..)/.test(head) ? decodeAs('utf-16be', bytes) : undefined;
}

/** `encoding` applies to a file that does not mark its own. Without it: UTF-8 if valid, else Windows-1252. */
export function decodeText(file: string, bytes: Buffer, encoding?: string, firstLine = 1): TextFile {
  let text = decodeMarked(bytes) ?? (encoding === undefined ? undefined : decodeAs(encoding, bytes));
  if (text === undefined && isAscii(bytes)) text = bytes.toString('latin1');
  const isGuessed = text === undefined && !isUtf8(bytes);
  text ??= isGuessed ? decodeWestern(bytes) : bytes.toString('utf8');
  if (text.includes('\r')) text = text.replace(/\r\r?\n|\r/g, '\n');
  if (text.endsWith('\x1a')) text = text.slice(0, -1); // DOS's end-of-file mark
  const zero = text.indexOf('\0');
  if (zero >= 0) {
    throw problemsError('INVALID_FILE', [
      { file, line: firstLine - 1 + lineAt(text, zero), message: 'this is binary data, not text.' },
    ]);
  }
  return { file, text, isGuessed };
}

export async function readText(file: string, encoding?: string): Promise<TextFile> {
  return decodeText(file, await readBytes(file), encoding);
}

const BLOCK_BYTES = 1 << 20;
const LONGEST_LINE_BYTES = 64 * 2 ** 20;

/** The byte-order mark that lets a later block be decoded as the first was, and the bytes of one character there. */
function markOf(head: Buffer): { mark: Buffer; encode: (hex: string) => Buffer } {
  const forms: [RegExp, string, string][] = [
    [/^efbbbf/, 'efbbbf', '_'],
    [/^fffe0000/, 'fffe0000', '_000000'],
    [/^0000feff/, '0000feff', '000000_'],
    [/^(fffe|..00..00)/, 'fffe', '_00'],
    [/^(feff|00..00..)/, 'feff', '00_'],
  ];
  const [, mark, unit] = forms.find(([pattern]) => pattern.test(head.toString('hex', 0, 4))) ?? [undefined, '', '_'];
  return { mark: Buffer.from(mark, 'hex'), encode: (hex) => Buffer.from(unit.replace('_', hex), 'hex') };
}

/** The end of the last whole `unit` that starts at or before `from`; 0 if there is none. */
function endOfLast(bytes: Buffer, unit: Buffer, from: number): number {
  let at = from < 0 ? -1 : bytes.lastIndexOf(unit, from);
  while (at > 0 && at % unit.length !== 0) at = bytes.lastIndexOf(unit, at - 1);
  return at < 0 ? 0 : at + unit.length;
}

/** A file of any size as blocks of whole lines, each decoded as by `decodeText`. */
export async function* streamText(file: string, encoding?: string): AsyncGenerator<TextFile> {
  let pending = Buffer.alloc(0);
  let form: ReturnType<typeof markOf> | undefined;
  let line = 1;
  const decode = (bytes: Buffer): TextFile => {
    const block = decodeText(file, line > 1 && form ? Buffer.concat([form.mark, bytes]) : bytes, encoding, line);
    line += lineAt(block.text, block.text.length) - 1;
    return block;
  };
  try {
    for await (const chunk of createReadStream(file, { highWaterMark: BLOCK_BYTES })) {
      pending = Buffer.concat([pending, chunk as Buffer]);
      if (pending.length < BLOCK_BYTES) continue;
      form ??= markOf(pending);
      const [feed, carriage] = [form.encode('0a'), form.encode('0d')];
      // A carriage return near the end may be the first half of a line break.
      const end = endOfLast(pending, feed, pending.length) || endOfLast(pending, carriage, pending.length - 16);
      if (end > 0) yield decode(pending.subarray(0, end));
      pending = pending.subarray(end);
      if (pending.length > LONGEST_LINE_BYTES) {
        const message = `a line may have at most ${LONGEST_LINE_BYTES / 2 ** 20} MB.`;
        throw problemsError('LIMIT_EXCEEDED', [{ file, line, message }]);
      }
    }
  } catch (error) {
    throw ioError(error, 'read', file);
  }
  if (pending.length > 0) yield decode(pending);
}

export function lineAt(text: string, position: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < position; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
