// The picture of a grid: where its buses go, and what colours them.
import { counted } from '../words.js';
import type { Coordinates } from './coordinates.js';
import type { Graph } from './graph.js';
import { layOut, neighboursOf, type Places } from './layout.js';
import type { GridMap, Layer, Numbers } from './page.js';
import { extent } from './statistics.js';

/** A larger grid gets histograms and its worst areas instead. */
export const MOST_MAPPED_BUSES = 30_000;

function givenPlaces(graph: Graph, coordinates: Coordinates | undefined): Places {
  const places = Array.from({ length: graph.size }, (_, bus) =>
    coordinates
      ? graph
          .keys(bus)
          .map((key) => coordinates.places.get(key.toLowerCase()))
          .find(Boolean)
      : graph.place?.(bus),
  );
  const [x, y] = [0, 1].map((axis) => Float64Array.from(places, (place) => place?.[axis] ?? Number.NaN));
  if (!coordinates?.isGeographic) return { x, y };
  const [south, north] = extent(y);
  return { x: x.map((longitude) => longitude * Math.cos(((south + north) * Math.PI) / 360)), y };
}

/** Puts each bus without a place close to a neighbour that has one; failing that, in a row below the rest. */
function fillIn(graph: Graph, { x, y }: Places): void {
  const neighbours = neighboursOf(graph);
  const [[west, east], [south, north]] = [extent(x), extent(y)];
  const step = (Math.max(east - west, north - south) || 1) / (10 * Math.sqrt(graph.size));
  const placed = [...x.keys()].filter((bus) => !Number.isNaN(x[bus]));
  for (const bus of placed) {
    for (const next of neighbours[bus].filter((other) => Number.isNaN(x[other]))) {
      [x[next], y[next]] = [x[bus] + step * Math.cos(2.4 * next), y[bus] + step * Math.sin(2.4 * next)];
      placed.push(next);
    }
  }
  const apart = [...x.keys()].filter((bus) => Number.isNaN(x[bus]));
  for (const [k, bus] of apart.entries())
    [x[bus], y[bus]] = [west + ((east - west) * k) / apart.length, south - 5 * step];
}

async function placesOf(graph: Graph, coordinates: Coordinates | undefined): Promise<Places & { note?: string }> {
  const given = givenPlaces(graph, coordinates);
  const missing = given.x.filter(Number.isNaN).length;
  if (missing === graph.size) {
    const cause = coordinates ? 'The coordinates name no bus of this grid, so the' : 'The';
    return { ...(await layOut(graph)), note: `${cause} layout is computed from the branches, and is not geographic.` };
  }
  if (missing === 0) return given;
  fillIn(graph, given);
  return { ...given, note: `Without coordinates, and drawn beside a neighbour: ${counted(missing, 'bus', 'buses')}.` };
}

export async function gridMap(
  graph: Graph,
  coordinates: Coordinates | undefined,
  content: Pick<GridMap, 'title' | 'buses' | 'branches'>,
): Promise<GridMap> {
  const { x, y, note } = await placesOf(graph, coordinates);
  const [[west, east], [south, north]] = [extent(x), extent(y)];
  // Whole numbers are short in JSON.
  const scale = 1e6 / (Math.max(east - west, north - south) || 1);
  const whole = (values: Float64Array, least: number): Float64Array =>
    values.map((value) => Math.round((value - least) * scale));
  const open = Array.from(graph.from, (_, link) => link).filter((link) => graph.isOpen(link));
  return { kind: 'map', open, ...content, note, x: whole(x, west), y: whole(y, south), from: graph.from, to: graph.to };
}

export function voltageLayer(
  names: readonly string[],
  values: Numbers,
  marked: readonly number[],
  markedAs = 'Outside its limits',
): Layer {
  const [low, high] = extent(values);
  const reach = Math.min(Math.max(Math.ceil(100 * Math.max(1 - low, high - 1)) / 100 || 0, 0.02), 0.15);
  return {
    names,
    label: 'Voltage',
    unit: 'pu',
    values,
    scale: 'voltage',
    range: [1 - reach, 1 + reach],
    marked,
    markedAs,
  };
}

export function loadingLayer(
  names: readonly string[],
  values: Numbers,
  marked: readonly number[],
  markedAs = 'Overloaded',
): Layer {
  return { names, label: 'Loading', unit: '%', values, scale: 'loading', range: [0, 100], marked, markedAs };
}
