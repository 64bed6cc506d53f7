import type { Command } from '../../command.js';

export const SYNTHETIC_COMMANDS: readonly Command[] = [];
