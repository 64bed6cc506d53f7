import type { Command } from '../../command.js';

export const OPF_COMMANDS: readonly Command[] = [];
