import { Command } from 'commander';
import { version } from '../../package.json';
import { printAside } from '../terminal/output.ts';
import { printableLines } from '../terminal/text.ts';
import { checkCommand } from './check.ts';
import { evalCommand } from './eval.ts';
import { generateCommand } from './generate.ts';
import { initCommand } from './init.ts';
import { lintCommand } from './lint.ts';
import { planCommand } from './plan.ts';
import { pullCommand } from './pull.ts';
import { replayCommand } from './replay.ts';
import { runCommand } from './run.ts';
import { serveCommand } from './serve.ts';

/** The commands, in the order that `--help` lists them. Each declares its flags, and imports its work only when run. */
export const COMMANDS: readonly (() => Command)[] = [
  // One line for each command.
  runCommand,
  evalCommand,
  lintCommand,
  planCommand,
  checkCommand,
  replayCommand,
  generateCommand,
  pullCommand,
  serveCommand,
  initCommand,
];

/** The `testkit` program. It throws where commander would exit. */
export function createProgram(commands: readonly (() => Command)[]): Command {
  const program = new Command('testkit')
    .description("Run, test and lint Spinnaker stages and pipelines with Orca's own rules, on virtual time.")
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text) => printAside(printableLines(text.trimEnd()).join('\n')) })
    .showHelpAfterError('Add --help to see the usage.');
  for (const createCommand of commands) program.addCommand(createCommand().copyInheritedSettings(program));
  return program;
}
