import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Generous, since a limit here is no measure of speed: that is bench/'s part.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    isolate: false,
    // The default leaves one core idle, which on two is half the machine.
    maxWorkers: '100%',
    // Test files run side by side, and OpenMP's idle threads would spin against each other.
    env: { OMP_WAIT_POLICY: 'passive' },
    reporters: ['dot'],
  },
});
