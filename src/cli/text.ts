// Numbers and tables for a terminal.
export * from '../words.js';

/** Names come from files, and must not be able to move the cursor or ring the bell. */
export function printable(text: string): string {
  return text.replace(/[^\n -~\xa0-\uffff]/g, ' ');
}

/** Indented rows with their cells lined up. */
export function aligned(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) for (const [k, cell] of row.entries()) widths[k] = Math.max(widths[k] ?? 0, cell.length);
  return rows.map((row) => `  ${row.map((cell, k) => cell.padEnd(widths[k])).join('  ')}`.trimEnd()).join('\n');
}
