/** The little complex arithmetic that shaping results takes. */
export type Phasor = readonly [real: number, imaginary: number];

const DEGREE = Math.PI / 180;

export const polar = (magnitude: number, degrees: number): Phasor => [
  magnitude * Math.cos(degrees * DEGREE),
  magnitude * Math.sin(degrees * DEGREE),
];
export const add = (a: Phasor, b: Phasor, scale = 1): Phasor => [a[0] + scale * b[0], a[1] + scale * b[1]];
export const magnitudeOf = (a: Phasor): number => Math.sqrt(a[0] * a[0] + a[1] * a[1]);
export const degreesOf = (a: Phasor): number => Math.atan2(a[1], a[0]) / DEGREE;

/** One row of a matrix whose real and imaginary parts alternate, times a vector. */
export function rowProduct(matrix: Float64Array, row: number, vector: readonly Phasor[]): Phasor {
  return vector.reduce<Phasor>(
    (sum, [x, y], k) => {
      const [a, b] = matrix.subarray(2 * (row * vector.length + k));
      return add(sum, [a * x - b * y, a * y + b * x]);
    },
    [0, 0],
  );
}
