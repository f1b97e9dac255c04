import { Command } from 'commander';
import { action, parseWholeNumber } from './flags.ts';

const GATE_PORT = 8084;

export function serveCommand(): Command {
  return new Command('serve')
    .description("show saved executions, and serve Gate's evaluateExpression")
    .argument('<file...>', 'executions as Gate returns them, or folders or patterns')
    .option('--port <number>', 'the port on 127.0.0.1; 0 takes a free one', parseWholeNumber, GATE_PORT)
    .action(
      action(async (files: string[], { port }: { port: number }) =>
        (await import('../features/serve/serve.ts')).serve(files, port),
      ),
    );
}
