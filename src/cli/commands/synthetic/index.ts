import type { Command } from '../../command.js';
import { generate } from './generate.js';

export const SYNTHETIC_COMMANDS: readonly Command[] = [generate];
