import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Generous, since a limit here is no measure of speed: that is bench/'s part.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    isolate: false,
    reporters: ['dot'],
  },
});
