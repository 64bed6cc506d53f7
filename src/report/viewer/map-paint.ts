// Draws a grid on a canvas, and finds what lies under a point.
import type { GridMap } from '../page.js';
import { rowsByColour } from './colours.js';
import { themed } from './dom.js';

/** A bus at (x, y) is drawn at (left + scale x, top - scale y). */
export interface Camera {
  readonly scale: number;
  readonly left: number;
  readonly top: number;
}

export interface Hit {
  readonly layer: 'buses' | 'branches';
  readonly row: number;
}

const REACH_PX = 7;
const MOST_NAMED_BUSES = 40;

export class Painter {
  readonly map: GridMap;
  readonly #buses: [string, number[]][];
  readonly #branches: [string, number[]][];

  constructor(map: GridMap) {
    this.map = map;
    this.#buses = rowsByColour(map.buses);
    const open = new Set(map.open);
    this.#branches = rowsByColour(map.branches).map(([colour, rows]) => [colour, rows.filter((row) => !open.has(row))]);
  }

  /** The camera that shows all of it. */
  fit(width: number, height: number): Camera {
    const [[west, east], [south, north]] = [this.map.x, this.map.y].map((values) => {
      const sorted = Float64Array.from(values).sort();
      return [sorted[0], sorted[sorted.length - 1]];
    });
    const margin = this.map.x.length <= MOST_NAMED_BUSES ? 120 : 40;
    const scale = Math.min((width - 1.5 * margin) / (east - west || 1), (height - margin) / (north - south || 1));
    return { scale, left: (width - scale * (west + east)) / 2, top: (height + scale * (south + north)) / 2 };
  }

  project({ scale, left, top }: Camera): [Float64Array, Float64Array] {
    return [
      Float64Array.from(this.map.x, (x) => left + scale * x),
      Float64Array.from(this.map.y, (y) => top - scale * y),
    ];
  }

  paint(context: CanvasRenderingContext2D, camera: Camera, width: number, height: number): void {
    const { from, to, buses, branches } = this.map;
    const [x, y] = this.project(camera);
    const isInView = (bus: number): boolean =>
      x[bus] > -10 && x[bus] < width + 10 && y[bus] > -10 && y[bus] < height + 10;
    const inView = [...x.keys()].filter(isInView);
    const radius = Math.min(Math.max(Math.sqrt((width * height) / (inView.length + 1)) / 7, 1.5), 8);
    const lines = (rows: readonly number[], colour: string, lineWidth: number): void => {
      context.beginPath();
      for (const row of rows) {
        context.moveTo(x[from[row]], y[from[row]]);
        context.lineTo(x[to[row]], y[to[row]]);
      }
      Object.assign(context, { strokeStyle: colour, lineWidth }).stroke();
    };
    const discs = (rows: readonly number[], size: number): void => {
      context.beginPath();
      for (const bus of rows.filter(isInView)) {
        context.moveTo(x[bus] + size, y[bus]);
        context.arc(x[bus], y[bus], size, 0, 2 * Math.PI);
      }
    };
    const [ink, faint, card, alarm] = ['ink', 'faint', 'card', 'alarm'].map(themed);
    context.clearRect(0, 0, width, height);
    context.setLineDash([4, 5]);
    lines(this.map.open ?? [], faint, Math.max(radius / 4, 0.8));
    context.setLineDash([]);
    for (const [colour, rows] of this.#branches) lines(rows, colour || faint, Math.max(radius / 2.5, 0.8));
    lines(branches.marked, alarm, radius / 2 + 1);
    for (const [colour, rows] of this.#buses) {
      discs(rows, radius);
      Object.assign(context, { fillStyle: colour || card, strokeStyle: colour ? card : faint, lineWidth: 1 }).fill();
      if (radius > 3 || !colour) context.stroke();
    }
    // Among thousands of buses, an overload would be lost beneath them.
    if (radius <= 3) lines(branches.marked, alarm, 3);
    discs(buses.marked, radius + 2.5);
    Object.assign(context, { strokeStyle: ink, lineWidth: radius > 3 ? 2 : 1 }).stroke();
    if (inView.length > MOST_NAMED_BUSES) return;
    Object.assign(context, {
      font: '12px system-ui, sans-serif',
      textAlign: 'center',
      fillStyle: ink,
      strokeStyle: card,
      lineWidth: 3,
      lineJoin: 'round',
    });
    for (const bus of inView) {
      const text = [buses.names[bus].replace(/^Bus /, '').slice(0, 30), x[bus], y[bus] - radius - 7] as const;
      context.strokeText(...text);
      context.fillText(...text);
    }
  }

  /** The nearest bus within reach, or else the nearest branch. */
  find(camera: Camera, atX: number, atY: number): Hit | undefined {
    const { from, to } = this.map;
    const [x, y] = this.project(camera);
    const nearest = (
      layer: Hit['layer'],
      length: number,
      reach: number,
      distance: (row: number) => number,
    ): Hit | undefined => {
      let [best, least] = [-1, reach];
      for (let row = 0; row < length; row++) if (distance(row) < least) [best, least] = [row, distance(row)];
      return best < 0 ? undefined : { layer, row: best };
    };
    const toBranch = (row: number): number => {
      const [dx, dy] = [x[to[row]] - x[from[row]], y[to[row]] - y[from[row]]];
      const [px, py] = [atX - x[from[row]], atY - y[from[row]]];
      const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy), 0), 1);
      return Math.hypot(px - along * dx, py - along * dy);
    };
    return (
      nearest('buses', x.length, REACH_PX + 2, (bus) => Math.hypot(x[bus] - atX, y[bus] - atY)) ??
      nearest('branches', from.length, REACH_PX, toBranch)
    );
  }
}
