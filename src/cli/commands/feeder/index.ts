import { QV_OPTIONS } from '../../../analyses/feeder/options.js';
import { type Command, defineCommand } from '../../command.js';
import { counted, power } from '../../text.js';
import { loadFeeder } from './variants.js';

const qv = defineCommand({
  usage: 'qv <feeder>',
  summary: 'Trace the QV curve of one bus of a radial feeder.',
  examples: ['qv Master.dss --bus 675 --out curve.csv'],
  options: QV_OPTIONS,
  methods: [
    { name: 'wirtinger', exact: true, summary: "Complex Newton steps along the arc of the bus's own voltages" },
  ],
  async execute(options, context) {
    const { qvCurve } = await import('../../../analyses/feeder/qv-curve.js');
    const result = await qvCurve(await loadFeeder(context), { ...options, ...context.run });
    const margin = Number.isNaN(result.marginMvar)
      ? 'no turn'
      : `a margin of ${power(result.marginMvar, 'var')}, at ${result.criticalVmPu.toFixed(3)} pu`;
    return {
      result,
      describe: () => `Bus ${result.bus}: ${margin}. The curve has ${counted(result.curve.vmPu.length, 'point')}.`,
    };
  },
});

export const FEEDER_COMMANDS: readonly Command[] = [qv];
