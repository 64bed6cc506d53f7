// Parts of the OPF commands' summaries.
import { type BindingLimits, elementOf, quantityOf, rounded, unitOf } from '../../../analyses/opf/limits.js';
import type { OpfOutcome } from '../../../analyses/opf/outcome.js';
import { aligned, counted, grouped } from '../../text.js';

const LISTED_LIMITS = 8;

export const VERDICTS: Partial<Record<OpfOutcome['status'], string>> = {
  relaxed: 'Solved only by shedding load or breaking limits',
  islanded: 'Solved for the supplied part only',
  stopped: 'Not optimal, as the time ran out',
};

export function money(value: number): string {
  const [whole, cents] = Math.abs(value).toFixed(2).split('.');
  return `${value <= -0.005 ? '-' : ''}${grouped(Number(whole))}.${cents}`;
}

/** A paragraph with the first few of `count` rows, or none. */
export function listed(title: string, count: number, cells: (row: number) => string[]): string[] {
  const rows = Array.from({ length: Math.min(count, LISTED_LIMITS) }, (_, row) => cells(row));
  const more = count > rows.length ? `\n  and ${grouped(count - rows.length)} more` : '';
  return count === 0 ? [] : [`${title}\n${aligned(rows)}${more}`];
}

/** A generator at its own limit is the rule, so only the other limits are listed. */
export function describeBinding(limits: BindingLimits, when: (row: number) => string[] = () => []): string[] {
  const rows = Array.from(limits.id.keys()).filter(
    (row) => limits.element[row] !== 'generator' || limits.quantity[row] === 'rampMw',
  );
  const saving = (row: number): string =>
    limits.quantity[row] === 'vmPu'
      ? `${money(limits.shadowPrice[row] / 100)} per 0.01 pu`
      : `${money(limits.shadowPrice[row])} per ${unitOf(limits, row).replace('degrees', 'degree') || 'unit'}`;
  return listed(`${counted(rows.length, 'binding limit')}, and what more room would save:`, rows.length, (k) => [
    ...when(rows[k]),
    elementOf(limits, rows[k]),
    `${quantityOf(limits, rows[k])} at ${rounded(limits.limit[rows[k]])} ${unitOf(limits, rows[k])}`,
    saving(rows[k]),
  ]);
}

export function priceRange(columns: readonly Float64Array[]): string {
  let [lowest, highest] = [Infinity, -Infinity];
  for (const prices of columns) {
    for (const price of prices)
      if (!Number.isNaN(price)) [lowest, highest] = [Math.min(lowest, price), Math.max(highest, price)];
  }
  return lowest > highest ? 'none' : `${money(lowest)} to ${money(highest)} per MWh`;
}
