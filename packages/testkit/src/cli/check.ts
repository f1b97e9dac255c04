import { Command } from 'commander';
import type { CheckFlags, ParseCommand } from '../features/check/check-files.ts';
import { action, addJobFlags, jsonFlag, parseWholeNumber, repeatable, workersFlag } from './flags.ts';
import { runCommand } from './run.ts';

/** The check runs each finding's command before it prints it. */
const parseCommand: ParseCommand = ([name, ...words]) => {
  const command = (name === 'run' ? runCommand() : checkCommand()).exitOverride();
  return { args: command.parseOptions(words).operands, flags: command.opts() };
};

export function checkCommand(): Command {
  const command = new Command('check')
    .summary('search a stage for faults, or a pipeline for its paths')
    .description(
      'Run stages with a fault at every point, and pipelines along every path, starting from their scenarios.',
    )
    .argument('<files...>', 'stage files, plugin packages, pipelines, template configs, scenarios, folders or globs');
  return addJobFlags(command)
    .option(
      '--budget <runs>',
      'the most runs: of paths in a pipeline, or of combined faults in a stage',
      parseWholeNumber,
    )
    .addOption(repeatable('--fault <fault>', 'for a stage: try just these faults, as a finding names them'))
    .addOption(jsonFlag('{findings: [{kind, message, reproduce}]}'))
    .addOption(workersFlag())
    .option('--html <file>', 'write the findings and their runs as a page')
    .action(
      action(async (files: string[], flags: CheckFlags) =>
        (await import('../features/check/check-files.ts')).checkFiles(files, flags, parseCommand),
      ),
    );
}
