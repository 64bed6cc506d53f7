// Tables as CSV (RFC 4180, UTF-8).

const ROWS_PER_CHUNK = 2048;

/** NaN is an empty cell. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csvCell(value: unknown): string {
  if (typeof value === 'number') return Number.isNaN(value) ? '' : String(value);
  const text = String(value ?? '');
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The header, unless the rows continue a table; then the rows. */
export function* csvChunks(table: Readonly<Record<string, ArrayLike<unknown>>>, withHeader = true): Iterable<string> {
  const columns = Object.values(table);
  if (withHeader) yield `${Object.keys(table).map(csvCell).join(',')}\n`;
  const length = columns[0]?.length ?? 0;
  for (let begin = 0; begin < length; begin += ROWS_PER_CHUNK) {
    let chunk = '';
    for (let row = begin; row < Math.min(begin + ROWS_PER_CHUNK, length); row++) {
      chunk += `${columns.map((column) => csvCell(column[row])).join(',')}\n`;
    }
    yield chunk;
  }
}
