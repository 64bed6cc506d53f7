// Bundles each of the tool's processes into dist/.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const outdir = process.argv[2] ?? here('dist');
const bundle = (files, options) =>
  buildSync({
    entryPoints: files.map((file) => here(`src/${file}`)),
    outdir,
    bundle: true,
    logLevel: 'warning',
    ...options,
  });

// Busbar stays outside the bundle, where it finds its addon by itself.
bundle(['main.ts', 'engine.ts'], { platform: 'node', format: 'esm', external: ['electron', 'busbar'] });
// A sandboxed preload script cannot be an ES module.
bundle(['preload.ts'], { format: 'cjs', external: ['electron'], outExtension: { '.js': '.cjs' } });
bundle(['page.ts', 'page.css']);
copyFileSync(here('src/index.html'), join(outdir, 'index.html'));
