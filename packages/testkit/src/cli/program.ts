import { Command } from 'commander';
import { version } from '../../package.json';
import { printAside } from './output.ts';
import { printableLines } from './terminal-text.ts';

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
