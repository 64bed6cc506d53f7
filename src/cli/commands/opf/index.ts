import type { Command } from '../../command.js';
import { dopf } from './dopf.js';
import { opf } from './opf.js';

export const OPF_COMMANDS: readonly Command[] = [opf, dopf];
