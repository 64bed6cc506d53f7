// The public API of reports. Their code is loaded on first use.
import { invalidArgument, isRecord } from '../errors.js';
import type { Feeder } from '../feeder/feeder.js';
import type { Network } from '../network/network.js';
import { other, resolveOptions, type TableFor, text } from '../options.js';

export interface ReportOptions {
  /** What was solved, as it was then. Without it there is no map, no names and no check of voltage limits. */
  grid?: Network | Feeder;
  /** A CSV file with the columns `bus`, and `x` and `y` or `longitude` and `latitude`. */
  coordinates?: string | URL;
  /** Of that file, if it is not UTF-8 or UTF-16. */
  encoding?: string;
  /** Default: the grid's name. */
  title?: string;
}

const OPTIONS = {
  grid: other<Network | Feeder>('a Network or a Feeder', isRecord),
  coordinates: other<string | URL>('a file name', (value) => typeof value === 'string' || value instanceof URL),
  encoding: text(),
  title: text(),
} satisfies TableFor<ReportOptions>;

/**
 * One self-contained HTML page for the result of any analysis, or for the error of a solve that failed.
 *
 * @example
 * await writeFile('flow.html', await renderReport(await powerFlow(grid), { grid }));
 */
export async function renderReport(result: object, options: ReportOptions = {}): Promise<string> {
  const { grid, coordinates: file, encoding, title } = resolveOptions(OPTIONS, options);
  const [{ render }, { readCoordinates }, { isGrid }] = await Promise.all([
    import('./render.js'),
    import('./coordinates.js'),
    import('./graph.js'),
  ]);
  if (grid && !isGrid(grid)) throw invalidArgument('grid', OPTIONS.grid.expected, grid);
  return render(result, {
    grid,
    title,
    coordinates: file === undefined ? undefined : await readCoordinates(file, encoding),
  });
}
