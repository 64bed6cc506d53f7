import { type Command, defineCommand, nameOf } from '../command.js';
import { aligned } from '../text.js';

export function methodsOf(commands: readonly Command[]): Command {
  return defineCommand({
    usage: 'methods',
    summary: 'List the methods of each analysis.',
    examples: ['methods', 'methods --json'],
    options: {},
    async execute() {
      const analyses = commands.flatMap((command) =>
        command.methods ? [[nameOf(command), command.methods] as const] : [],
      );
      const paragraphs = analyses.map(([command, methods]) => {
        const rows = methods.map(({ name, exact, summary }) => [name, exact ? 'exact' : 'approximate', summary]);
        return `busbar ${command} --method\n${aligned(rows)}`;
      });
      const result = analyses.map(([command, methods]) => [
        command,
        methods.map(({ name, summary, exact }) => ({ name, summary, exact })),
      ]);
      return { result: Object.fromEntries(result), describe: () => paragraphs.join('\n\n') };
    },
  });
}
