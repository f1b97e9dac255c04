import { Command } from 'commander';
import type { PlanFlags } from '../features/plan.ts';
import { action, jsonFlag, repeatable } from './flags.ts';

export function planCommand(): Command {
  return new Command('plan')
    .summary('render a v2 pipeline template')
    .description("Print the pipeline that a v2 template and its config make, as Spinnaker's plan shows it.")
    .argument('<config>', "the template's config")
    .addOption(repeatable('--template <file>', 'the template; of several, the one that the config names is used'))
    .option('--pipeline <name>', 'choose one config of a file that holds several')
    .addOption(jsonFlag('the pipeline on one line'))
    .action(
      action(async (file: string, flags: PlanFlags) => (await import('../features/plan.ts')).printPlan(file, flags)),
    );
}
