// npm start: sets up, then runs the command line; with no arguments, on the example grid.
import { join } from 'node:path';
import { cli, root, run } from './lib/process.mjs';
import { setUp } from './lib/setup.mjs';

await setUp();
const given = process.argv.slice(2);
const args = given.length > 0 ? given : ['pf', join(root, 'examples', 'valley.m')];
// npm runs scripts in the package's folder, but the user's paths are relative to where they stand.
run(process.execPath, [cli, ...args], { cwd: process.env.INIT_CWD ?? process.cwd() });
