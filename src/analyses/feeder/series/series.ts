import { RUN_OPTIONS } from '../../../addon/job.js';
import { BusbarError } from '../../../errors.js';
import type { Feeder } from '../../../feeder/feeder.js';
import { resolveOptions } from '../../../options.js';
import { type AroundRead, openInputs, type ProfileInput } from '../../studies/series/inputs.js';
import { runSeries } from '../../studies/series/run.js';
import { prepare } from '../prepare.js';
import { feederModel } from './model.js';
import { FEEDER_SERIES_SETTINGS, type FeederSeriesOptions } from './options.js';
import { profileRules, targetRows } from './power-rules.js';
import type { FeederSeriesResult } from './result.js';
import { shapeInputs } from './shapes.js';

const OPTIONS = { ...FEEDER_SERIES_SETTINGS, ...RUN_OPTIONS };

export async function feederSeries(
  feeder: Feeder,
  profiles: ProfileInput | undefined,
  options: FeederSeriesOptions,
  around: AroundRead = (read) => read(),
): Promise<FeederSeriesResult> {
  const settings = resolveOptions(OPTIONS, options);
  const prepared = prepare(feeder, { ...settings, flat: false, neutralModel: 'exact' });
  if (profiles === undefined) {
    const { inputs, rulesOf } = shapeInputs(feeder, settings);
    return runSeries(feederModel(prepared, rulesOf, settings.extremes), inputs, settings);
  }
  if ((settings.shapes ?? settings.steps ?? settings.stepH) !== undefined) {
    throw new BusbarError('INVALID_ARGUMENT', "profiles take the place of the feeder's shapes, and set the steps.");
  }
  const namesIn = (table: string): string[] => [...(targetRows(feeder, table) ?? [])].map(({ name }) => name);
  const inputs = await around(() => openInputs(profiles, namesIn, settings));
  return runSeries(feederModel(prepared, profileRules(feeder, inputs), settings.extremes), inputs, settings);
}
