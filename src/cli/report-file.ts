// `--report` and `--coordinates`.
import { access, constants } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { BusbarError } from '../errors.js';
import { ioError, writeAtomically } from '../formats/files.js';
import { type Coordinates, readCoordinates } from '../report/coordinates.js';
import { type Grid, isGrid } from '../report/graph.js';
import { render } from '../report/render.js';

type Flags = Readonly<Record<'report' | 'coordinates' | 'out' | 'encoding', string | undefined>>;

export class ReportFile {
  readonly #file: string;
  readonly #coordinates: Coordinates | undefined;
  #grid: Grid | undefined;

  private constructor(file: string, coordinates: Coordinates | undefined) {
    this.#file = file;
    this.#coordinates = coordinates;
  }

  /** Finds what is wrong with the flags before the analysis starts, since that may take all night. */
  static async prepare({ report, coordinates, out, encoding }: Flags, args: readonly string[]): Promise<ReportFile> {
    if (!report) throw new BusbarError('INVALID_ARGUMENT', 'a report needs a file: give --report FILE.html.');
    if ([...args, coordinates, out].some((file) => file !== undefined && resolve(file) === resolve(report)))
      throw new BusbarError('INVALID_ARGUMENT', `--report would overwrite ${report}, which the command also uses.`);
    await access(dirname(report), constants.W_OK).catch((error: unknown) => {
      throw ioError(error, 'write', report);
    });
    return new ReportFile(report, coordinates === undefined ? undefined : await readCoordinates(coordinates, encoding));
  }

  noteInput(input: unknown): void {
    if (isGrid(input)) this.#grid ??= input;
  }

  /** Returns the file's name. */
  async write(outcome: object): Promise<string> {
    const html = await render(outcome, { grid: this.#grid, coordinates: this.#coordinates });
    await writeAtomically([[this.#file, [html]]]);
    return this.#file;
  }
}
