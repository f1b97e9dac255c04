import { messageOf, UsageError } from '@org/core/basics';
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { addRunsCommand } from './runs-command.ts';
import { serveCommand, type ServeFlags } from './serve-command.ts';

const [FAILED, BAD_USAGE] = [1, 2];

/** How long a stalled reader of the log may delay the exit. */
const FLUSH_MS = 2000;

/** Taken before `serve` sends standard error through the log. */
const writeError = process.stderr.write.bind(process.stderr);

const program = new Command('stage-host')
  .description('Serve TypeScript stages to a real Spinnaker.')
  .version(version)
  .exitOverride()
  .showHelpAfterError('Add --help to see the usage.');

program.addCommand(
  serveCommand()
    .copyInheritedSettings(program)
    .action(async (files: string[], flags: ServeFlags) => {
      const { serve } = await import('./serve.ts');
      await serve(files, flags);
    }),
);

addRunsCommand(program);

// `serve` starts its child processes with this.
program.command('run-stages', { hidden: true }).action(async () => {
  const { runStages } = await import('../calls/runner.ts');
  await runStages();
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  } else {
    writeError(`error: ${messageOf(error)}\n`);
    process.exitCode = error instanceof UsageError ? BAD_USAGE : FAILED;
  }
}
// A stage may have left a timer or a socket, which would keep the process alive.
setTimeout(() => process.exit(), FLUSH_MS);
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
