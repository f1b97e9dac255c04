import { Command } from 'commander';
import { DEFAULT_TOKEN_VARIABLE, type GenerateFlags } from '../features/generate/generate-flags.ts';
import { action, addTlsFlags } from './flags.ts';

export function generateCommand(): Command {
  const command = new Command('generate')
    .summary('write orca-local.yml, JSON Schemas and docs')
    .description("Write Orca's settings, JSON Schemas, a reference and a stage to paste, from a plugin's schemas.")
    .argument('<file...>', 'stage files, plugin files or the names of plugin packages')
    .requiredOption('--host-url <url>', 'where Orca reaches stage-host')
    .option('--out <folder>', 'where the files go', 'generated')
    .option('--check', 'write nothing, and fail if the files are stale')
    .option('--merge [file]', "update this orca-local.yml, or the folder's, and keep the rest of it")
    .option('--halconfig <file>', "read the webhook trust store, time zone and Gate's URL from Halyard or kleat")
    .option('--stage-timeout <duration>', "the stage's stageTimeoutMs, in place of the sum of its timeouts")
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
