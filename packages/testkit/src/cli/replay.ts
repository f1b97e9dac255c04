import { Command } from 'commander';
import type { ReplayFlags } from '../features/replay/replay-file.ts';
import { action, addPluginFlags, jsonFlag, repeatable } from './flags.ts';

export function replayCommand(): Command {
  const command = new Command('replay')
    .summary('run a saved execution again and compare')
    .description(
      "Run a saved execution again with its trigger, judgments and cloud results, on today's stages or pipeline.",
    )
    .argument('<execution>', 'an execution as Gate returns it, or a list of them')
    .option('--id <id>', 'choose one execution of a list')
    .option('--pipeline <file>', "run this pipeline in place of the execution's own")
    .addOption(repeatable('--template <file>', "the template that --pipeline's config uses"))
    .option('--orca-config <file>', 'read preconfigured webhooks from an orca-local.yml')
    .option('--mocks <file>', 'take the HTTP routes and config of this scenario')
    .addOption(repeatable('--allow-net <host>', 'let requests that no mock matches reach this host'))
    .option('--time-zone <zone>', "the zone of Orca's execution windows and expressions");
  return addPluginFlags(command)
    .option('--save <file>', 'write the replay as a scenario')
    .addOption(jsonFlag('the differences'))
    .option('--html <file>', 'write the replay as a page')
    .action(
      action(async (file: string, flags: ReplayFlags) =>
        (await import('../features/replay/replay-file.ts')).replayFile(file, flags),
      ),
    );
}
