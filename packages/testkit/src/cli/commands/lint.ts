import { Command } from 'commander';
import { action } from '../action.ts';
import { addCiFlags, type CiFlags, jsonFlag, repeatable } from '../flags.ts';

export interface LintFlags extends CiFlags {
  readonly plugin?: readonly string[];
  readonly template?: readonly string[];
  readonly disable?: readonly string[];
  readonly allowWarnings?: boolean;
  readonly json?: boolean;
  readonly sarif?: string;
}

export function lintCommand(): Command {
  const command = new Command('lint')
    .summary('check pipelines without running them')
    .description('Check pipelines, templates and their configs without running them.')
    .argument('<files...>', 'pipelines, templates, template configs, folders or globs')
    .addOption(
      repeatable(
        '--plugin <file|package>',
        "check custom stages against their schemas, and know the plugin's functions",
      ),
    )
    .addOption(repeatable('--template <file>', 'the template that a config uses'))
    .addOption(repeatable('--disable <rules>', 'turn off rules, separated by commas'))
    .option('--allow-warnings', 'exit with 0 unless there is an error')
    .addOption(jsonFlag('[{file, line, rule, severity, message}]'))
    .option('--sarif <file>', 'write the findings as SARIF');
  return addCiFlags(command).action(
    action(async (files: string[], flags: LintFlags) => {
      if (flags.watch) return (await import('../watch/watch.ts')).watch(files);
      return (await import('../lint/lint-files.ts')).lintFiles(files, flags);
    }),
  );
}
