// The page of an analysis that has none of its own: its verdict, its plain fields and its tables.
import type { Page } from '../page.js';
import { tablesOf } from '../tables.js';
import { type AnyResult, howSolved } from './common.js';

const IN_VERDICT = ['analysis', 'converged', 'method', 'exact', 'iterations', 'maxMismatchPu'];

export function genericPage(result: AnyResult): Page {
  const failed = result.converged === false;
  const fields: [string, unknown][] = Object.entries(result);
  return {
    subject: result.analysis ?? 'Analysis',
    verdict: {
      level: failed ? 'failed' : 'good',
      headline: failed ? 'No solution was found' : 'Solved',
      detail: howSolved(result),
    },
    figures: fields
      .filter(([name, value]) => !IN_VERDICT.includes(name) && ['number', 'string', 'boolean'].includes(typeof value))
      .map(([name, value]) => [
        name,
        String(typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(7)) : value),
      ]),
    findings: [],
    pictures: [],
    tables: tablesOf(result),
  };
}
