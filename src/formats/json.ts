// JSON as text: parsing with a line in the error, and writing in pieces, since a result may outgrow any string.
import { problemsError } from '../errors.js';
import { lineAt, type TextFile } from './text.js';

/** V8 gives no position for an unexpected token, but quotes the text around it. */
function errorPosition(text: string, message: string): number {
  const position = /position (\d+)/.exec(message);
  if (position) return Number(position[1]);
  const quoted = /, (\.\.\.)?"([\s\S]*?)"(\.\.\.)? is not valid JSON$/.exec(message);
  return quoted ? Math.max(text.indexOf(quoted[2]), 0) + (quoted[1] ? 10 : 0) : text.trimEnd().length;
}

export function parseJson({ file, text }: TextFile): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = errorPosition(text, message);
    const cause =
      position >= text.trimEnd().length
        ? 'the file is cut off'
        : message.replace(/( in JSON at |, (\.\.\.)?")[\s\S]*/, '');
    throw problemsError('INVALID_FILE', [{ file, line: lineAt(text, position), message: `not valid JSON: ${cause}.` }]);
  }
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

const VALUES_PER_CHUNK = 8192;

type Replacer = (key: string, value: unknown) => unknown;

function* listChunks(list: ArrayLike<unknown>, replacer: Replacer | undefined, indent: string): Iterable<string> {
  yield '[';
  if (isList(list[0])) {
    for (let k = 0; k < list.length; k++) {
      yield `${k > 0 ? ',' : ''}\n${indent}  `;
      yield* jsonChunks(list[k], replacer, `${indent}  `);
    }
    yield `\n${indent}]`;
    return;
  }
  for (let begin = 0; begin < list.length; begin += VALUES_PER_CHUNK) {
    const part = Array.prototype.slice.call(list, begin, begin + VALUES_PER_CHUNK);
    yield `${begin > 0 ? ',' : ''}${JSON.stringify(part, replacer).slice(1, -1)}`;
  }
  yield ']';
}

/** One field on each line, and each column on one line. Typed arrays become arrays; NaN becomes null. */
export function* jsonChunks(value: unknown, replacer?: Replacer, indent = ''): Iterable<string> {
  if (isList(value)) {
    yield* listChunks(value, replacer, indent);
  } else if (typeof value === 'object' && value !== null) {
    let opening = '{';
    for (const [name, field] of Object.entries(value)) {
      if (field === undefined) continue;
      yield `${opening}\n${indent}  ${JSON.stringify(name)}: `;
      yield* jsonChunks(field, replacer, `${indent}  `);
      opening = ',';
    }
    yield opening === '{' ? '{}' : `\n${indent}}`;
  } else {
    yield JSON.stringify(value, replacer) ?? 'null';
  }
  if (indent === '') yield '\n';
}
