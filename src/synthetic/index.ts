// The public API of generated grids, and of the report on a large one's voltages.
export type { VoltageLimits } from '../analyses/voltage-report/options.js';
export {
  type VoltageReport,
  type VoltageReportOptions,
  voltageReport,
} from '../analyses/voltage-report/voltage-report.js';
export { type GenerateOptions, generateNetwork } from './generate.js';
export type { GridKind } from './options.js';
