// A table that can be sorted, searched and saved as CSV. Only one page of its rows is ever in the document.
import { csvChunks } from '../../formats/csv-writer.js';
import { grouped } from '../../words.js';
import type { Table } from '../page.js';
import { button, element, shown } from './dom.js';

const PAGE_ROWS = 15;
const collator = new Intl.Collator('en', { numeric: true });

/** Missing values come last, whichever way the rest go. */
function compare(a: unknown, b: unknown, sign: number): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return sign * (typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b)));
}

function save({ name, columns }: Table, rows: readonly number[]): void {
  const chosen = Object.entries(columns).map(([heading, cells]) => [heading, rows.map((row) => cells[row])]);
  const href = URL.createObjectURL(new Blob([...csvChunks(Object.fromEntries(chosen))], { type: 'text/csv' }));
  element('a', { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function tableView(table: Table): HTMLElement {
  const columns = Object.values(table.columns);
  const classes = columns.map((cells) => (Array.from(cells).some((cell) => typeof cell === 'string') ? 'text' : ''));
  const order = Array.from(columns[0], (_, row) => row);
  let [rows, first] = [order, 0];
  let texts: string[] | undefined;

  const body = element('tbody');
  const place = element('span', { role: 'status' });
  const previous = button('Previous', () => turnTo(first - PAGE_ROWS));
  const next = button('Next', () => turnTo(first + PAGE_ROWS));
  const search = element('input', {
    type: 'search',
    placeholder: 'Search',
    ariaLabel: `Search ${table.name}`,
    oninput: filter,
  });
  const headings = Object.keys(table.columns).map((name, k) =>
    element(
      'th',
      { scope: 'col', className: classes[k] },
      button(name, () => sortBy(k)),
    ),
  );

  function turnTo(row: number): void {
    first = row;
    const page = rows.slice(first, first + PAGE_ROWS);
    const cellsOf = (at: number): HTMLElement[] =>
      columns.map((cells, k) => element('td', { className: classes[k] }, shown(cells[at])));
    body.replaceChildren(...page.map((at) => element('tr', {}, ...cellsOf(at))));
    place.textContent =
      page.length > 0
        ? `${grouped(first + 1)}–${grouped(first + page.length)} of ${grouped(rows.length)}`
        : 'No row matches';
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= rows.length;
  }

  function filter(): void {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length > 0)
      texts ??= Array.from(columns[0], (_, row) =>
        columns
          .map((cells) => shown(cells[row]))
          .join(' ')
          .toLowerCase(),
      );
    rows = order.filter((row) => words.every((word) => texts?.[row].includes(word)));
    turnTo(0);
  }

  function sortBy(column: number): void {
    const sign = headings[column].ariaSort === 'ascending' ? -1 : 1;
    for (const heading of headings) heading.ariaSort = null;
    headings[column].ariaSort = sign > 0 ? 'ascending' : 'descending';
    order.sort((a, b) => compare(columns[column][a], columns[column][b], sign));
    filter();
  }

  turnTo(0);
  const title = table.name
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/^./, (letter) => letter.toUpperCase());
  return element(
    'section',
    { className: 'card table', id: `table-${table.name}` },
    element(
      'div',
      { className: 'bar' },
      element('h2', {}, title),
      search,
      button('Export CSV', () => save(table, rows)),
    ),
    element('p', { className: 'note' }, table.note ?? ''),
    element(
      'div',
      { className: 'scroll' },
      element('table', { ariaLabel: title }, element('thead', {}, element('tr', {}, ...headings)), body),
    ),
    element('div', { className: 'bar pager', hidden: order.length <= PAGE_ROWS }, place, previous, next),
  );
}
