// npm run bench [-- SUITE...] [--write]
// Each file in suites/ measures one topic beside its peers and returns Markdown tables by name. With --write they
// replace the marked figures in docs/performance/SUITE.md.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { fail, root } from '../scripts/lib/process.mjs';

const suites = readdirSync(join(root, 'bench', 'suites')).map((file) => file.replace(/\.mjs$/, ''));
const named = process.argv.slice(2).filter((arg) => !arg.startsWith('--'));
for (const name of named) if (!suites.includes(name)) fail(`There is no suite "${name}". Known: ${suites.join(', ')}.`);

function rewrite(suite, figures) {
  const page = join(root, 'docs', 'performance', `${suite}.md`);
  let text = readFileSync(page, 'utf8');
  for (const [name, markdown] of Object.entries(figures)) {
    const marked = new RegExp(`(<!-- figures: ${name} -->\n)[^]*?(<!-- end -->)`);
    if (!marked.test(text)) fail(`${page} has no "<!-- figures: ${name} -->" ... "<!-- end -->".`);
    text = text.replace(marked, (_, opening, closing) => `${opening}${markdown}\n${closing}`);
  }
  writeFileSync(page, text);
}

for (const suite of named.length > 0 ? named : suites) {
  const { default: measure } = await import(`./suites/${suite}.mjs`);
  const machine = `Measured on ${cpus()[0].model.trim()}, ${cpus().length} cores, with Node ${process.versions.node}.`;
  const figures = { machine, ...(await measure()) };
  console.log(`\n## ${suite}\n\n${Object.values(figures).join('\n\n')}`);
  if (process.argv.includes('--write')) rewrite(suite, figures);
}
