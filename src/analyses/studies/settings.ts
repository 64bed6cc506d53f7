// What all studies share with the power flow.
import { type Option, resolveOptions, type TableFor } from '../../options.js';
import { POWER_FLOW_SETTINGS, type PowerFlowSettings, type ResolvedSettings } from '../power-flow/options.js';

export type StudySettings = Pick<PowerFlowSettings, 'qLimits' | 'distributedSlack' | 'tolerancePu'>;

export const STUDY_SETTINGS = {
  qLimits: POWER_FLOW_SETTINGS.qLimits,
  distributedSlack: POWER_FLOW_SETTINGS.distributedSlack,
  tolerancePu: POWER_FLOW_SETTINGS.tolerancePu,
} satisfies TableFor<StudySettings>;

/** Those of the power flow that a scenario would be on its own. */
export function soloSettings({ qLimits, distributedSlack, tolerancePu }: StudySettings): ResolvedSettings {
  return resolveOptions(POWER_FLOW_SETTINGS, { qLimits, distributedSlack, tolerancePu });
}

/** An array, or on the command line its items with commas between them. */
export type List<Item> = ArrayLike<Item> | string;

export function list<Item extends string | number>(
  item: 'string' | 'number',
  wording: Pick<Option<unknown>, 'help' | 'placeholder'>,
): Option<List<Item> | undefined> {
  const isItem = (value: unknown): boolean => (item === 'number' ? Number.isFinite(value) : typeof value === 'string');
  const accepts = (value: unknown): boolean =>
    typeof value === 'string'
      ? item === 'string' || toNumbers(value).every(isItem)
      : (Array.isArray(value) || ArrayBuffer.isView(value)) &&
        'length' in value &&
        Array.from(value as ArrayLike<unknown>).every(isItem);
  return {
    kind: 'text',
    fallback: undefined,
    expected: `a list of ${item === 'number' ? 'ids' : 'names'}`,
    accepts,
    ...wording,
  };
}

export function toNames(given: List<string>): string[] {
  return typeof given === 'string' ? given.split(/[\s,]+/).filter(Boolean) : Array.from(given);
}

export function toNumbers(given: List<number>): number[] {
  return typeof given === 'string' ? toNames(given).map(Number) : Array.from(given);
}
