import type { Command } from '../../command.js';

export const FEEDER_COMMANDS: readonly Command[] = [];
