import type { RunOptions } from '../../../addon/job.js';
import { PROFILE_OPTIONS, type ProfileOptions } from '../../../formats/profile-options.js';
import { choice, flag, other, type Resolved, type TableFor } from '../../../options.js';
import type { MethodInfo } from '../../method.js';
import { type List, list, STUDY_SETTINGS, type StudySettings } from '../settings.js';
import type { SeriesChunk } from './result.js';

/** kSeriesMethodNames in native/studies/series.hpp. */
export const SERIES_METHODS = [
  { name: 'auto', exact: true, summary: 'tensor-sparse where it fits, else newton; hard steps go to the power flow' },
  { name: 'newton', exact: true, summary: 'Newton on vector lanes, with factors shared and kept among like steps' },
  {
    name: 'tensor-dense',
    exact: true,
    summary: 'Fixed point on the dense impedance matrix, for grids without PV buses',
  },
  { name: 'tensor-sparse', exact: true, summary: 'The same fixed point on one sparse factorization' },
] as const satisfies readonly MethodInfo[];

export type SeriesMethod = (typeof SERIES_METHODS)[number]['name'];

export interface SeriesOptions extends StudySettings, ProfileOptions, RunOptions {
  /** Default `auto`. A method asked for by name is never swapped for another. */
  method?: SeriesMethod;
  /** What to keep of every element at every step, such as `['buses.vmPu']`. Default: nothing. */
  columns?: List<string>;
  /** Also find each bus's and branch's extremes, and count its steps outside its limits. */
  extremes?: boolean;
  /** Also find the tensor power flow's contraction factor and solvability test at each step. */
  bounds?: boolean;
  /** A `.arrow`, `.feather` or `.csv` file for the result. The columns are streamed beside it, and not kept. */
  out?: string | URL;
  /** Takes the steps as they finish, with their columns, which are then not kept. A promise holds the study back. */
  onChunk?: (chunk: SeriesChunk) => void | Promise<void>;
}

export const SERIES_SETTINGS = {
  method: choice(
    SERIES_METHODS.map(({ name }) => name),
    'auto',
    { help: 'how to solve; `busbar methods` describes each' },
  ),
  ...STUDY_SETTINGS,
  columns: list<string>('string', {
    placeholder: 'names',
    help: 'what to keep of each element at each step, as buses.vmPu,branches',
  }),
  extremes: flag({ help: "find each bus's and branch's extremes over all steps" }),
  bounds: flag({ help: "find the tensor power flow's contraction factor and solvability test" }),
  ...PROFILE_OPTIONS,
  out: other<string | URL>('a file name', (value) => typeof value === 'string' || value instanceof URL),
  onChunk: other<NonNullable<SeriesOptions['onChunk']>>('a function', (value) => typeof value === 'function'),
} satisfies TableFor<Omit<SeriesOptions, keyof RunOptions>>;

export type SeriesSettings = Resolved<typeof SERIES_SETTINGS> & RunOptions;
