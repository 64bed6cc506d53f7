// large-flow.mjs FILE METHOD: reads and solves in a process of its own, and leaves the voltages in FILE.METHOD.
import { writeFileSync } from 'node:fs';
import { powerFlow, readNetwork } from '../../dist/index.js';

const [file, method] = process.argv.slice(2);
const started = performance.now();
const grid = await readNetwork(file);
const readSeconds = (performance.now() - started) / 1000;
const { buses, timing } = await powerFlow(grid, { method, threads: 2 });
writeFileSync(`${file}.${method}`, buses.vmPu);
writeFileSync(`${file}.${method}`, buses.vaDeg, { flag: 'a' });
console.log(
  JSON.stringify({ readSeconds, seconds: timing.solveMs / 1000, peakMb: process.resourceUsage().maxRSS * 1.024e-3 }),
);
