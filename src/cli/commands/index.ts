import type { Command } from '../command.js';
import { check } from './check.js';
import { convert } from './convert.js';
import { methodsOf } from './methods.js';
import { pf } from './pf.js';

const ANALYSES = [pf];

/** In the order of the help. */
export const COMMANDS: readonly Command[] = [...ANALYSES, check, convert, methodsOf(ANALYSES)];
