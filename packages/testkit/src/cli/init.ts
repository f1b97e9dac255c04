import { Command, Option } from 'commander';
import type { InitFlags } from '../features/init/init.ts';
import { action } from './flags.ts';

export function initCommand(): Command {
  return new Command('init')
    .summary('start a plugin project')
    .description('Start a plugin project with a stage, scenarios, a test, generated config and a CI workflow.')
    .argument('<name>', 'the name of the plugin, such as smoke-test or @acme/smoke-test; or . for this folder')
    .option('--out <folder>', 'where the project goes (default: a folder of that name)')
    .addOption(
      new Option('--target <target>', 'how Orca will call the host').choices(['plugin', 'webhook']).default('plugin'),
    )
    .option('--host-url <url>', 'where Orca will reach stage-host', 'https://stages.example.com')
    .option('--repository-url <url>', 'where Orca and Gate will find the plugin', 'file:///opt/spinnaker/config')
    .action(
      action(async (name: string, flags: InitFlags) => (await import('../features/init/init.ts')).init(name, flags)),
    );
}
