import { Command } from 'commander';
import { COMMANDS } from './commands/index.ts';
import { printAside } from './output.ts';
import { printableLines } from './terminal-text.ts';

/** The `testkit` program. It throws where commander would exit. */
export function createProgram(version: string): Command {
  const program = new Command('testkit')
    .description("Run, test and lint Spinnaker stages and pipelines with Orca's own rules, on virtual time.")
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text) => printAside(printableLines(text.trimEnd()).join('\n')) })
    .showHelpAfterError('Add --help to see the usage.');
  for (const createCommand of COMMANDS) program.addCommand(createCommand().copyInheritedSettings(program));
  return program;
}
