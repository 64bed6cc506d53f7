import { expect } from 'vitest';

/** Every value within `tolerance`. NaN matches nothing, unless the expected value is null. */
export function expectClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  for (let k = 0; k < expected.length; k++) {
    const matches =
      expected[k] === null ? Number.isNaN(actual[k] ?? Number.NaN) : Math.abs(actual[k] - expected[k]) <= tolerance;
    if (!matches) expect.fail(`[${k}] is ${actual[k]}, not ${expected[k]} within ${tolerance}`);
  }
}

/** For comparing two results: the expected values, with null where there is no value. */
export const orNull = (values) => Array.from(values, (value) => (Number.isNaN(value) ? null : value));

export const sum = (values) => Array.from(values).reduce((total, value) => total + value, 0);

/** The error with which a promise rejects. */
export function rejection(promise) {
  return promise.then(
    () => expect.fail('it did not reject'),
    (error) => error,
  );
}
