// Builds the addon when the package is installed, and for node-gyp through binding.gyp.
import { buildNative } from './lib/native.mjs';
import { ensureSystemFor } from './lib/system.mjs';

ensureSystemFor('build');
await buildNative();
