// Colours that stay apart with any kind of colour blindness, on a light or a dark ground.
import type { Layer } from '../page.js';

/** Okabe and Ito's palette, then more for a tall stack. */
const SERIES = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#8c8c8c',
  '#999933',
  '#aa4499',
  '#6f63c9',
  '#8c510a',
  '#44aa99',
  '#cc6677',
];

export const seriesColour = (index: number): string => SERIES[index % SERIES.length];

export const RAMPS: Readonly<Record<Layer['scale'], readonly string[]>> = {
  voltage: ['#b34700', '#f0a040', '#c9c9c4', '#62aee0', '#1560b0'],
  loading: ['#929ba6', '#8c8cc0', '#9466cc', '#b030c0'],
  price: ['#46327e', '#31688e', '#21918c', '#5ec962', '#f2d620'],
};

const SHADES = 32;

/** Rows by colour, so that each colour is one path to draw; low values first. Rows without a value come under ''. */
export function rowsByColour({ values, scale, range: [low, high] }: Layer): [colour: string, rows: number[]][] {
  const ramp = RAMPS[scale];
  const shades = Array.from({ length: SHADES + 1 }, (_, shade): [string, number[]] => {
    const at = (shade / SHADES) * (ramp.length - 1);
    const below = Math.min(Math.floor(at), ramp.length - 2);
    const channel = (colour: string, k: number): number => Number.parseInt(colour.slice(k, k + 2), 16);
    const mixed = [1, 3, 5].map((k) =>
      Math.round(channel(ramp[below], k) * (1 + below - at) + channel(ramp[below + 1], k) * (at - below)),
    );
    return [`rgb(${mixed.join()})`, []];
  });
  const missing: number[] = [];
  for (let row = 0; row < values.length; row++) {
    const share = high > low ? Math.min(Math.max((values[row] - low) / (high - low), 0), 1) : 0.5;
    (Number.isFinite(values[row]) ? shades[Math.round(share * SHADES)][1] : missing).push(row);
  }
  return [['', missing], ...shades];
}
