// The --constraints flag, which both OPF commands have.
import type { LinearConstraint } from '../../../analyses/opf/options.js';
import { problemsError } from '../../../errors.js';
import { text } from '../../../options.js';

export const CONSTRAINTS_FLAG = text({ placeholder: 'file', help: 'your own linear constraints, as JSON' });

/** The analysis checks each constraint. */
export async function readConstraints(file?: string, encoding?: string): Promise<LinearConstraint[] | undefined> {
  if (file === undefined) return undefined;
  const [{ parseJson }, { readText }] = await Promise.all([
    import('../../../formats/json.js'),
    import('../../../formats/text.js'),
  ]);
  const constraints = parseJson(await readText(file, encoding));
  if (Array.isArray(constraints)) return constraints;
  const message = 'it must hold an array such as [{"terms": {"generator.1.pMw": 1}, "max": 100}].';
  throw problemsError('INVALID_FILE', [{ file, line: 1, message }]);
}
