// Where the buses are, from a CSV file.
import { show } from '../errors.js';
import { Csv, plainName } from '../formats/csv-reader.js';
import { toPath } from '../formats/files.js';

export interface Coordinates {
  /** By a bus's id or name, in lower case. */
  readonly places: ReadonlyMap<string, readonly [x: number, y: number]>;
  readonly isGeographic: boolean;
  readonly warnings: readonly string[];
}

const BUS = ['bus', 'id', 'busId', 'busName', 'name'];
const LONGITUDE = ['longitude', 'lon', 'lng', 'long'];
const LATITUDE = ['latitude', 'lat'];

export async function readCoordinates(path: string | URL, encoding?: string): Promise<Coordinates> {
  const isHeader = (cells: readonly string[]): boolean =>
    cells.some((cell) => ['y', ...LATITUDE].includes(plainName(cell)));
  const csv = await Csv.open(toPath(path), { encoding, isHeader });
  const bus = BUS.map((name) => csv.column(name)).find((column) => column >= 0) ?? -1;
  const isGeographic = csv.column(...LATITUDE) >= 0;
  const [x, y] = (isGeographic ? [LONGITUDE, LATITUDE] : [['x'], ['y']]).map((names) => csv.column(...names));
  if (Math.min(bus, x, y) < 0)
    csv.problem(csv.headerLine, 'the columns must be bus, x and y, or bus, longitude and latitude.');
  csv.check();

  const places = new Map<string, [number, number]>();
  for await (const rows of csv.batches()) {
    for (const row of rows) {
      if (csv.text(row, x) === '' && csv.text(row, y) === '') continue;
      // pandas writes the id 12 as 12.0.
      const name = csv.text(row, bus).replace(/^(\d+)[.,]0+$/, '$1');
      const place: [number, number] = [csv.number(row, x), csv.number(row, y)];
      if (name === '') csv.problem(row.line, 'the bus is empty.');
      else if (places.has(name.toLowerCase())) csv.problem(row.line, `bus ${show(name)} appears twice.`);
      if (isGeographic && Math.abs(place[1]) > 90) csv.problem(row.line, `a latitude of ${place[1]} is past the pole.`);
      places.set(name.toLowerCase(), place);
    }
  }
  return { places, isGeographic, warnings: csv.warnings };
}
