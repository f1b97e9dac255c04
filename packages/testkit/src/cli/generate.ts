import { addTlsFlags } from '@org/loader';
import { Command, Option } from 'commander';
import type { GenerateFlags } from '../features/generate/generate.ts';
import { DEFAULT_TOKEN_VARIABLE } from '../features/generate/target.ts';
import { action } from './flags.ts';

export function generateCommand(): Command {
  const command = new Command('generate')
    .summary('write the Spinnaker plugin, its settings, JSON Schemas and docs')
    .description('Write what Spinnaker needs to run your stages, with JSON Schemas, a reference and a stage to paste.')
    .argument('<file...>', 'stage files, plugin files or the names of plugin packages')
    .addOption(
      new Option('--target <target>', 'how Orca calls the host').choices(['plugin', 'webhook']).default('webhook'),
    )
    .requiredOption('--host-url <url>', 'where Orca reaches stage-host')
    .option('--repository-url <url>', 'for the plugin: where Orca and Gate will find the files of --out')
    .option('--out <folder>', 'where the files go', 'generated')
    .option('--check', 'write nothing, and fail if the files are stale')
    .option('--merge [file]', "update this orca-local.yml, or the folder's, and keep the rest of it")
    .option('--merge-gate <file>', 'for the plugin: update this gate-local.yml, and keep the rest of it')
    .option('--halconfig <file>', "read the webhook trust store, time zone and Gate's URL from Halyard or kleat")
    .option('--stage-timeout <duration>', 'the stageTimeoutMs of the stage to paste')
    .option(
      '--token-variable <name>',
      "the variable in Orca's environment that holds the token",
      DEFAULT_TOKEN_VARIABLE,
    )
    .option('--no-token', 'send no token, for a host that goes by client certificates alone');
  return addTlsFlags(command, 'Orca', 'the host')
    .addHelpText('after', "\nThe --tls-* files are paths on Orca's machine. They are not opened here.")
    .action(
      action(async (files: string[], flags: GenerateFlags) =>
        (await import('../features/generate/generate.ts')).generate(files, flags),
      ),
    );
}
