import { gridOf } from './grids.js';

/** The five-bus example of Wang, Song and Irving, "Modern Power Systems Analysis" (2008), chapter 2. */
export function fiveBuses() {
  return gridOf({
    buses: [{}, {}, {}, { type: 'pv' }, { type: 'reference' }],
    branches: [
      { from: 1, to: 2, rPu: 0.04, xPu: 0.25, bPu: 0.5 },
      { from: 1, to: 3, rPu: 0.1, xPu: 0.35 },
      { from: 2, to: 3, rPu: 0.08, xPu: 0.3, bPu: 0.5 },
      { from: 2, to: 4, xPu: 0.015, tapRatio: 1.05 },
      { from: 3, to: 5, xPu: 0.03, tapRatio: 1.05 },
    ],
    generators: [
      { bus: 4, pMw: 500, vmSetPu: 1.05 },
      { bus: 5, vmSetPu: 1.05 },
    ],
    loads: [
      { bus: 1, pMw: 160, qMvar: 80 },
      { bus: 2, pMw: 200, qMvar: 100 },
      { bus: 3, pMw: 370, qMvar: 130 },
    ],
  });
}
