import { Command, Option } from 'commander';
import type { RunFlags } from '../features/run/run-files.ts';
import { action, addCiFlags, addJobFlags, jsonFlag, workersFlag } from './flags.ts';

export function runCommand(): Command {
  const command = new Command('run')
    .summary('run a stage, plugin, pipeline or scenario')
    .description('Run stages, plugins and pipelines on virtual time: with their scenarios, or once if they have none.')
    .argument('<files...>', 'stage files, plugin packages, pipelines, template configs, scenarios, folders or globs');
  addJobFlags(command)
    .option('--strict', 'fail a run with a warning which its scenario does not expect')
    .addOption(
      new Option('--via-host', "run the plugins' stages in the real host, driven by Orca's webhook stage").conflicts(
        'record',
      ),
    )
    .option('--coverage', 'show the stages and branches that the runs took')
    .option('-q, --quiet', 'print one line for a run that passes')
    .option('-v, --verbose', "also print each expression's value, debug logs, and long values and loops in full")
    .addOption(jsonFlag("each execution on a line, as Orca's JSON"))
    .option('--record', 'save the real HTTP exchanges as a scenario beside the file; needs --allow-net')
    .addOption(new Option('--record-to <file>', 'record, and save the scenario here').implies({ record: true }))
    .option('--real-time', 'while recording, wait between polls even for a server on loopback')
    .addOption(workersFlag())
    .option('--html <file>', 'write the runs as a page')
    .option('--junit <file>', 'write a JUnit report');
  return addCiFlags(command).action(
    action(async (files: string[], flags: RunFlags) => {
      if (flags.watch) return (await import('./watch.ts')).watch(files);
      return (await import('../features/run/run-files.ts')).runFiles(files, flags);
    }),
  );
}
