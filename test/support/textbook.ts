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

/** The example of dos Santos and others, "Modified tensor method to power flow analysis" (2019), section 5.1. */
export function threeBuses() {
  return gridOf({
    buses: [{ type: 'reference' }, {}, {}],
    branches: [
      { from: 1, to: 2, xPu: 0.4 },
      { from: 1, to: 3, xPu: 0.5 },
      { from: 2, to: 3, xPu: 0.4 },
    ],
    generators: [{ bus: 1, vmSetPu: 1.05 }],
    loads: [
      { bus: 2, pMw: 80, qMvar: 50 },
      { bus: 3, pMw: 75, qMvar: 25 },
    ],
  });
}

/** Appendix B of Bandler and El-Kady, "A New Method for Computerized Solution of Power Flow Equations" (1980). */
export function sixBuses(baseMva = 100) {
  const scaled = (on100Mva) => (on100Mva * baseMva) / 100;
  const lines = [
    [1, 4, 0.05],
    [1, 5, 0.025],
    [2, 3, 0.1],
    [2, 4, 0.1],
    [2, 5, 0.05],
    [2, 6, 0.01875],
    [3, 4, 0.15],
    [3, 6, 0.0375],
  ];
  return gridOf({
    baseMva,
    buses: [{}, {}, {}, { type: 'pv' }, { type: 'pv' }, { type: 'reference' }],
    branches: lines.map(([from, to, rPu]) => ({ from, to, rPu, xPu: 4 * rPu })),
    generators: [
      { bus: 4, pMw: scaled(-30), vmSetPu: 1.02 },
      { bus: 5, pMw: scaled(125), vmSetPu: 1.04 },
      { bus: 6, vmSetPu: 1.04 },
    ],
    loads: [
      { bus: 1, pMw: scaled(240) },
      { bus: 2, pMw: scaled(240) },
      { bus: 3, pMw: scaled(160), qMvar: scaled(40) },
    ],
  });
}
