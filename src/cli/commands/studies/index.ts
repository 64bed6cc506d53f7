import type { Command } from '../../command.js';
import { contingency } from './contingency.js';
import { continuation } from './continuation.js';
import { sensitivity } from './sensitivity.js';
import { series } from './series.js';

export const STUDY_COMMANDS: readonly Command[] = [series, contingency, sensitivity, continuation];
