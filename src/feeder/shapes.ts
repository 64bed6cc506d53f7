// Load shapes, sampled as OpenDSS samples them.
import type { RowOf } from './feeder.js';

type Shape = RowOf<'shapes'>;

export const spanH = ({ p, hours, intervalH }: Shape): number => hours?.at(-1) ?? p.length * intervalH;

function roundToEven(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 ? nearest - (nearest % 2) : nearest;
}

/** The first point is at the end of the first interval, and a shape repeats. */
export function valueAt(shape: Shape, values: readonly number[], hour: number): number {
  const { hours, intervalH } = shape;
  if (!hours) return values[(roundToEven(hour / intervalH) + values.length - 1) % values.length];
  const within = hour > spanH(shape) ? hour % spanH(shape) : hour;
  let [next, end] = [0, hours.length - 1];
  while (next < end) {
    const middle = (next + end) >> 1;
    if (hours[middle] < within) next = middle + 1;
    else end = middle;
  }
  const [fromH, from] = next === 0 ? [0, values[values.length - 1]] : [hours[next - 1], values[next - 1]];
  return hours[next] === fromH
    ? values[next]
    : from + ((within - fromH) / (hours[next] - fromH)) * (values[next] - from);
}

const MOST_MINUTES = 366 * 24 * 60;

/** An uneven shape with a point at each minute, so that what is not linear in it may still be interpolated. */
export function byMinutes(shape: Shape): Shape {
  const minutes = Math.floor(60 * spanH(shape));
  if (!shape.hours || !(minutes >= 1 && minutes <= MOST_MINUTES)) return shape;
  const grid = Array.from({ length: minutes }, (_, minute) => (minute + 1) / 60);
  const hours = [...new Set([...shape.hours, ...grid])].sort((a, b) => a - b);
  return { ...shape, hours, p: hours.map((hour) => valueAt(shape, shape.p, hour)), q: undefined };
}
