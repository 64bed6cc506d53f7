// npm run build. With --typescript it builds dist/ alone, which is all that packing needs.
import { existsSync } from 'node:fs';
import { bin } from './lib/process.mjs';
import { buildTypeScript, ensureNodeModules, setUp } from './lib/setup.mjs';

if (process.argv.includes('--typescript')) {
  if (!existsSync(bin('tsc'))) ensureNodeModules();
  buildTypeScript();
} else {
  await setUp({ withTests: process.argv.includes('--tests') });
}
