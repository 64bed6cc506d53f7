// Apart from the reader, so that a command can offer them without loading it.
import { choice, type TableFor, text } from '../options.js';
import type { DateOrder } from './times.js';

export interface ProfileOptions {
  /** For a file that does not mark its own. Default: UTF-8 if valid, else Windows-1252. */
  encoding?: string;
  /** For dates such as 01/02/2024, where no row tells whether the day or the month is first. */
  dateOrder?: DateOrder;
}

export const PROFILE_OPTIONS = {
  encoding: text(),
  dateOrder: choice(['dmy', 'mdy'], undefined, { help: 'for dates such as 01/02/2024 in the profiles: dmy or mdy' }),
} satisfies TableFor<ProfileOptions>;
