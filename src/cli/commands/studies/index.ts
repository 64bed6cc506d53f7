import type { Command } from '../../command.js';

export const STUDY_COMMANDS: readonly Command[] = [];
