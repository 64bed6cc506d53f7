import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.BUSBAR_SEED ?? 20260101), numRuns: 40 });
