import { number, type TableFor } from '../../options.js';

export const DROP_LIMITS = { substationPercent: 9, transformerPercent: 4.5 };

/** The largest voltage drops that are no violation, in percent of the nominal voltage. */
export interface VoltageLimits {
  /** From the substation to the customer. Default 9. */
  substationDropPercent?: number;
  /** From the distribution transformer's secondary side to the customer. Default 4.5. */
  transformerDropPercent?: number;
}

const limit = (fallback: number, from: string) =>
  number(fallback, {
    min: 0,
    max: 100,
    flag: `${from}-drop`,
    placeholder: 'percent',
    help: `for the voltage report: the largest drop from the ${from}`,
  });

export const VOLTAGE_LIMITS = {
  substationDropPercent: limit(DROP_LIMITS.substationPercent, 'substation'),
  transformerDropPercent: limit(DROP_LIMITS.transformerPercent, 'transformer'),
} satisfies TableFor<VoltageLimits>;
