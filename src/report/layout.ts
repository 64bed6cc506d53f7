// Places for the buses of a grid that has no coordinates, so that distance on the page follows distance in branches.
// It minimizes stress by stochastic descent (Zheng, Pawar and Goodman, Graph Drawing by Stochastic Gradient Descent,
// 2018), with exact terms for near buses and a few pivots in place of the far ones.
import { setImmediate as nextTurn } from 'node:timers/promises';

export interface Links {
  readonly size: number;
  /** Rows of buses. */
  readonly from: ArrayLike<number>;
  readonly to: ArrayLike<number>;
}

export interface Places {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

const ROUNDS = 30;
/** Buses times pivots, which sets the time. */
const PIVOT_TERMS = 400_000;
const NEAR_BUSES = 24;

/** For each bus, the links that touch it. */
export function linksAt({ size, from, to }: Links): number[][] {
  const links = Array.from({ length: size }, (): number[] => []);
  for (let link = 0; link < from.length; link++) {
    links[from[link]].push(link);
    links[to[link]].push(link);
  }
  return links;
}

export function neighboursOf(graph: Links): number[][] {
  return linksAt(graph).map((links, bus) => [...new Set(links.map((link) => graph.from[link] + graph.to[link] - bus))]);
}

/** Breadth first, until `most` buses are found. Writes their hops where `hops` is -1, and returns them in order. */
function search(neighbours: readonly number[][], start: number, hops: Int32Array, most = Infinity): number[] {
  const found = [start];
  hops[start] = 0;
  for (const bus of found) {
    for (const next of neighbours[bus]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[bus] + 1;
      if (found.push(next) >= most) return found;
    }
  }
  return found;
}

/** Each pivot is the bus farthest from those before it, and stands for the buses that are nearest to it. */
function choosePivots(
  neighbours: readonly number[][],
  count: number,
): { bus: number; hops: Int32Array; weight: number }[] {
  const nearest = new Int32Array(neighbours.length).fill(2 ** 30);
  const owner = new Int32Array(neighbours.length);
  const pivots = [];
  for (let bus = 0; pivots.length < count; ) {
    const hops = new Int32Array(neighbours.length).fill(-1);
    search(neighbours, bus, hops);
    pivots.push({ bus, hops, weight: 0 });
    for (let other = 0; other < hops.length; other++) {
      if (hops[other] < nearest[other]) owner[other] = pivots.length - 1;
      nearest[other] = Math.min(nearest[other], hops[other]);
    }
    for (let other = 0; other < hops.length; other++) if (nearest[other] > nearest[bus]) bus = other;
  }
  for (const pivot of owner) pivots[pivot].weight++;
  return pivots;
}

async function layOutIsland(neighbours: readonly number[][]): Promise<Places> {
  const size = neighbours.length;
  let seed = 1;
  const random = (): number => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const pivots = choosePivots(neighbours, Math.min(size, 200, Math.max(30, Math.ceil(PIVOT_TERMS / size))));
  const hops = new Int32Array(size).fill(-1);
  const near = neighbours.map((own, bus) => {
    const found = search(neighbours, bus, hops, own.length + NEAR_BUSES);
    const terms = found.slice(1).flatMap((other) => [other, hops[other]]);
    for (const other of found) hops[other] = -1;
    return terms;
  });
  // Differences of hops to far-apart pivots are a start without folds.
  const axis = (a: number, b: number): Float64Array =>
    Float64Array.from(
      neighbours,
      (_, bus) => (pivots[a % pivots.length].hops[bus] - pivots[b % pivots.length].hops[bus]) / 2 + random(),
    );
  const [x, y] = [axis(1, 2), axis(3, 4)];
  const pull = (bus: number, other: number, distance: number, rate: number): void => {
    const dx = x[bus] - x[other];
    const dy = y[bus] - y[other];
    const length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
    const share = (Math.min(rate / (distance * distance), 1) * (length - distance)) / (2 * length);
    x[bus] -= share * dx;
    y[bus] -= share * dy;
  };
  const firstRate = pivots.at(1)?.hops.reduce((most, value) => Math.max(most, value)) ?? 1;
  for (let round = 0; round < ROUNDS; round++) {
    const rate = firstRate ** 2 * (0.02 / firstRate ** 2) ** (round / (ROUNDS - 1));
    for (let bus = 0; bus < size; bus++) {
      const offset = Math.floor(random() * pivots.length);
      for (let k = 0; k < pivots.length; k++) {
        const pivot = pivots[(k + offset) % pivots.length];
        if (pivot.bus !== bus) pull(bus, pivot.bus, pivot.hops[bus], rate * Math.sqrt(pivot.weight));
      }
      const terms = near[bus];
      for (let k = terms.length - 2; k >= 0; k -= 2) pull(bus, terms[k], terms[k + 1], rate);
    }
    if (size > 500) await nextTurn();
  }
  return lyingFlat({ x, y });
}

/** Turns the long axis level, since pages are wide, and moves the corner to the origin. */
function lyingFlat({ x, y }: Places): Places {
  const mean = (term: (bus: number) => number): number => x.reduce((total, _, bus) => total + term(bus), 0) / x.length;
  const [cx, cy] = [mean((k) => x[k]), mean((k) => y[k])];
  const angle =
    Math.atan2(
      2 * mean((k) => (x[k] - cx) * (y[k] - cy)),
      mean((k) => (x[k] - cx) ** 2 - (y[k] - cy) ** 2),
    ) / 2;
  const along = (cos: number, sin: number): Float64Array => {
    const values = x.map((_, k) => cos * x[k] + sin * y[k]);
    const least = values.reduce((a, b) => Math.min(a, b));
    return values.map((value) => value - least);
  };
  return { x: along(Math.cos(angle), Math.sin(angle)), y: along(-Math.sin(angle), Math.cos(angle)) };
}

/** A branch is about 1 long. Islands stand in rows, the largest first. The same grid always gives the same places. */
export async function layOut(graph: Links): Promise<Places> {
  const neighbours = neighboursOf(graph);
  const seen = new Int32Array(graph.size).fill(-1);
  const islands = neighbours.flatMap((_, bus) => (seen[bus] < 0 ? [search(neighbours, bus, seen)] : []));
  const [x, y] = [new Float64Array(graph.size), new Float64Array(graph.size)];
  const local = new Int32Array(graph.size);
  let [left, top, rowHeight, pageWidth] = [0, 0, 0, 2 * Math.sqrt(graph.size)];
  for (const buses of islands.sort((a, b) => b.length - a.length)) {
    for (const [k, bus] of buses.entries()) local[bus] = k;
    const places = await layOutIsland(buses.map((bus) => neighbours[bus].map((other) => local[other])));
    const [width, height] = [places.x, places.y].map((values) => values.reduce((a, b) => Math.max(a, b)) + 1);
    pageWidth = Math.max(pageWidth, width);
    if (left + width > pageWidth) [left, top, rowHeight] = [0, top + rowHeight, 0];
    for (const [k, bus] of buses.entries()) [x[bus], y[bus]] = [left + places.x[k], -top - places.y[k]];
    left += width;
    rowHeight = Math.max(rowHeight, height);
  }
  return { x, y };
}
