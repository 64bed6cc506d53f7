import type { Command } from '../../command.js';
import { opf } from './opf.js';

export const OPF_COMMANDS: readonly Command[] = [opf];
