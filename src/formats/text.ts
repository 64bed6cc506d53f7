// The one place where bytes become text.
import { isAscii, isUtf8 } from 'node:buffer';
import { invalidArgument, problemsError } from '../errors.js';
import { readBytes } from './files.js';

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
export function decodeText(file: string, bytes: Buffer, encoding?: string): TextFile {
  let text = decodeMarked(bytes) ?? (encoding === undefined ? undefined : decodeAs(encoding, bytes));
  if (text === undefined && isAscii(bytes)) text = bytes.toString('latin1');
  const isGuessed = text === undefined && !isUtf8(bytes);
  text ??= isGuessed ? decodeWestern(bytes) : bytes.toString('utf8');
  if (text.includes('\r')) text = text.replace(/\r\r?\n|\r/g, '\n');
  if (text.endsWith('\x1a')) text = text.slice(0, -1); // DOS's end-of-file mark
  const zero = text.indexOf('\0');
  if (zero >= 0) {
    throw problemsError('INVALID_FILE', [
      { file, line: lineAt(text, zero), message: 'this is binary data, not text.' },
    ]);
  }
  return { file, text, isGuessed };
}

export async function readText(file: string, encoding?: string): Promise<TextFile> {
  return decodeText(file, await readBytes(file), encoding);
}

export function lineAt(text: string, position: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < position; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
