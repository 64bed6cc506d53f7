// What is unusual in a feeder's wiring, from a solve without load.
import { COLLECTIONS, type Feeder } from '../../feeder/feeder.js';
import { feederPowerFlow } from './power-flow.js';

export async function surveyFeeder(
  feeder: Feeder,
): Promise<{ counts: Record<string, number>; warnings: readonly string[] }> {
  const idle = feeder.clone();
  const none = { kw: 0, kvar: 0, model: 'impedance' } as const;
  // A trace of load stays, since it may be all that connects a star point.
  for (const { name } of feeder.loads) idle.loads.set(name, { ...none, kw: 1e-6 });
  for (const { name } of feeder.generators) idle.generators.set(name, { ...none, kw: 1e-6, control: 'none' });
  const { warnings } = await feederPowerFlow(idle, { holdControls: true });
  return { counts: Object.fromEntries(COLLECTIONS.map((name) => [name, feeder[name].length])), warnings };
}
