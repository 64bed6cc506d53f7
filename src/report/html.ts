// A page as one file. The verdict and findings are plain HTML, which shows even where scripts are blocked.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { ioError } from '../formats/files.js';
import { packagePath } from '../package-root.js';
import { counted, grouped } from '../words.js';
import type { Finding, Page } from './page.js';

const MOST_WARNINGS = 200;
const MARKS = { good: '✓', warning: '!', failed: '✕' };

const escaped = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
const tags = (name: string, texts: readonly string[]): string =>
  texts.map((text) => `<${name}>${escaped(text)}</${name}>`).join('');

/** With no `<` in it, no text can end the script element that holds it. Pictures need fewer digits than tables. */
function embedded(value: unknown, digits?: number): string {
  const plain = (_: string, field: unknown): unknown => {
    if (ArrayBuffer.isView(field)) return Array.from(field as Float64Array);
    return digits && typeof field === 'number' && !Number.isInteger(field) ? Number(field.toPrecision(digits)) : field;
  };
  return JSON.stringify(value, plain).replaceAll('<', '\\u003c');
}

function findingHtml({ title, count, rows }: Finding): string {
  const more = count > rows.length ? `<p class="note">and ${grouped(count - rows.length)} more</p>` : '';
  const body = rows.map((cells) => `<tr>${tags('td', cells)}</tr>`).join('');
  return `<section class="card finding">${tags('h2', [title])}<table>${body}</table>${more}</section>`;
}

function warningsHtml(warnings: readonly string[]): string {
  if (warnings.length === 0) return '';
  const listed = warnings.slice(0, MOST_WARNINGS);
  if (warnings.length > listed.length) listed.push(`and ${grouped(warnings.length - listed.length)} more`);
  const summary = tags('summary', [counted(warnings.length, 'warning')]);
  return `<details class="card warnings"${warnings.length <= 3 ? ' open' : ''}>${summary}<ul>${tags('li', listed)}</ul></details>`;
}

function asset(name: string): Promise<string> {
  const file = packagePath(`dist/report/viewer/${name}`);
  return readFile(file, 'utf8').catch((error: unknown) => {
    throw ioError(error, 'read', file);
  });
}

export async function toHtml(page: Page, title: string, warnings: readonly string[]): Promise<string> {
  const [script, style] = await Promise.all([asset('main.js'), asset('style.css')]);
  const { subject, verdict, figures, findings } = page;
  // The browser itself then refuses any request, and any script but ours.
  const policy = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="Busbar">
<link rel="icon" href="data:,">
${tags('title', [title ? `${title}: ${subject}` : subject])}
<style>${style}</style>
</head>
<body>
<header>${tags('p', [title ? `Busbar · ${subject}` : 'Busbar'])}${tags('h1', [title || subject])}</header>
<main>
<section class="card verdict ${verdict.level}"><span aria-hidden="true">${MARKS[verdict.level]}</span>
<div>${tags('h2', [verdict.headline])}${tags('p', verdict.detail ? [verdict.detail] : [])}</div></section>
<dl class="figures">${figures.map(([label, value]) => `<div class="card">${tags('dt', [label])}${tags('dd', [value])}</div>`).join('')}</dl>
<div class="findings">${findings
    .filter(({ count }) => count > 0)
    .map(findingHtml)
    .join('\n')}</div>
${warningsHtml(warnings)}
<noscript><p class="card">The pictures and tables need JavaScript.</p></noscript>
<div id="pictures"></div>
<div id="tables"></div>
</main>
<script type="application/json" id="pictures-data">${embedded(page.pictures, 10)}</script>
<script type="application/json" id="tables-data">${embedded(page.tables)}</script>
<script>${script}</script>
</body>
</html>
`;
}
