import { Command } from 'commander';
import type { LintFlags } from '../features/lint/lint-files.ts';
import { action, addCiFlags, jsonFlag, repeatable } from './flags.ts';

export function lintCommand(): Command {
  const command = new Command('lint')
    .summary('check pipelines without running them')
    .description('Check pipelines, templates and their configs without running them.')
    .argument('<files...>', 'pipelines, templates, template configs, folders, globs, or - for standard input')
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
      if (flags.watch) return (await import('./watch.ts')).watch(files);
      return (await import('../features/lint/lint-files.ts')).lintFiles(files, flags);
    }),
  );
}
