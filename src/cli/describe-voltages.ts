// The voltage report, in words.
import type { VoltageReport } from '../analyses/voltage-report/voltage-report.js';
import type { Network } from '../network/network.js';
import { branchLabel, busLabel, section } from './describe-network.js';
import { counted, grouped } from './text.js';

const LISTED = 5;

/** Paragraphs. */
export function describeVoltageReport(network: Network, report: VoltageReport): string[] {
  const { voltageReport: totals, customers, substations, transformers } = report;
  const bus = (id: number): string => busLabel(network, network.buses.indexOf(id));
  const drops = (table: typeof substations | typeof customers, row: number): string[] => [
    `${table.substationDropPercent[row].toFixed(1)}% from the substation`,
    Number.isNaN(table.transformerDropPercent[row])
      ? ''
      : `${table.transformerDropPercent[row].toFixed(1)}% from the transformer`,
  ];
  const list = (noun: string, ids: Float64Array, cells: (id: number, row: number) => string[]): string[] =>
    section(`${counted(ids.length, noun)} in violation:`, ids.length, Array.from(ids.subarray(0, LISTED), cells));
  const group = (table: typeof substations, row: number): string[] => [
    `${grouped(table.violations[row])} of ${grouped(table.customers[row])}, the worst`,
    ...drops(table, row),
  ];
  const percent = ((100 * totals.violations) / Math.max(totals.customers, 1)).toFixed(1);
  return [
    `${grouped(totals.violations)} of ${counted(totals.customers, 'customer')} (${percent}%) have a voltage problem: ` +
      `${grouped(totals.substationViolations)} drop over ${totals.substationDropPercent}% from the substation, ` +
      `${grouped(totals.transformerViolations)} over ${totals.transformerDropPercent}% from the transformer.`,
    ...list('substation', substations.id, (id, row) => [bus(id), ...group(substations, row)]),
    ...list('transformer', transformers.id, (id, row) => [
      branchLabel(network, network.branches.indexOf(id)),
      ...group(transformers, row),
    ]),
    ...list('customer', customers.id, (id, row) => [
      `load ${id} at ${bus(customers.bus[row])}`,
      ...drops(customers, row),
    ]),
  ];
}
