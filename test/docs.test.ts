// Every `js` block of the README and the docs is a whole program, and runs from the repository's root.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from './support/files.js';

const pages = ['README.md', ...readdirSync(join(root, 'docs'), { recursive: true }).map((page) => join('docs', page))]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(root, page), 'utf8') }));

const programs = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```js\n([\s\S]*?)^```/gm)].map(([, code], k) => ({ page, k, code })),
);

test.each(programs)('$page, example $k', ({ code }) => {
  const folder = scratch();
  for (const name of ['examples', 'dist']) symlinkSync(join(root, name), join(folder, name));
  writeFileSync(join(folder, 'package.json'), readFileSync(join(root, 'package.json')));
  writeFileSync(join(folder, 'example.js'), code);
  const { status, stderr } = spawnSync(process.execPath, ['example.js'], { cwd: folder, encoding: 'utf8' });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('links between pages lead somewhere', () => {
  const links = pages.flatMap(({ page, text }) =>
    [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target)),
  );
  expect(links.length).toBeGreaterThan(0);
  expect(links.filter((link) => !existsSync(join(root, link)))).toEqual([]);
});
