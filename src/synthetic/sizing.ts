// Sizes the LV cables of a radial substation so that a given share of its customers has a voltage problem.
import { DROP_LIMITS } from '../analyses/voltage-report/options.js';
import { CUSTOMER, type Draft } from './draft.js';

/** By how much the true drops exceed the lossless estimate, at a source of 1.03 pu. */
const NONLINEARITY = 1.04;
/** Keeps the cables of a tiny grid within reason. */
const LARGEST_FACTOR = 50;

/** The substation is all that was laid from `first` on. Its k-th branch feeds the bus k + 1 after its source. */
export function sizeCables(
  draft: Draft,
  first: { bus: number; branch: number; customer: number },
  violatingShare: number,
): void {
  const { from, rPu, xPu, isTransformer, isLowVoltage } = draft;
  const buses = draft.buses - first.bus;
  const branchTo = (bus: number): number => first.branch + bus - 1;
  const parentOf = (bus: number): number => from[branchTo(bus)] - first.bus;
  const isLvCable = (bus: number): boolean => isLowVoltage[first.bus + bus] === 1 && isTransformer[branchTo(bus)] === 0;
  const customers = draft.customerBus.subarray(first.customer, draft.customers).map((bus) => bus - first.bus);

  const carried = new Float64Array(buses);
  for (const [k, bus] of customers.entries()) carried[bus] += draft.customerSize[first.customer + k];
  for (let bus = buses - 1; bus > 0; bus--) carried[parentOf(bus)] += carried[bus];
  const [abovePercent, belowPercent] = [new Float64Array(buses), new Float64Array(buses)];
  for (let bus = 1; bus < buses; bus++) {
    abovePercent[bus] = abovePercent[parentOf(bus)];
    belowPercent[bus] = belowPercent[parentOf(bus)];
    const dropPu = carried[bus] * (rPu[branchTo(bus)] * CUSTOMER.pMw + xPu[branchTo(bus)] * CUSTOMER.qMvar);
    (isLvCable(bus) ? belowPercent : abovePercent)[bus] += 100 * NONLINEARITY * dropPu;
  }

  // The factor on the LV cables at which each customer would reach a limit.
  const factors = customers.map((bus) => {
    const allowed = Math.min(DROP_LIMITS.transformerPercent, DROP_LIMITS.substationPercent - abovePercent[bus]);
    return allowed / belowPercent[bus];
  });
  const wanted = factors.sort()[Math.floor(violatingShare * factors.length)];
  const factor = Math.min(Math.max(wanted, 1 / LARGEST_FACTOR), LARGEST_FACTOR);
  for (let bus = 1; bus < buses; bus++) {
    if (!isLvCable(bus)) continue;
    rPu[branchTo(bus)] *= factor;
    xPu[branchTo(bus)] *= factor;
  }
}
