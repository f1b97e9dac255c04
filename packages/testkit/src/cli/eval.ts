import { Command } from 'commander';
import type { EvalFlags } from '../features/eval/scopes.ts';
import { action, addPluginFlags, jsonFlag, repeatable } from './flags.ts';

export function evalCommand(): Command {
  const command = new Command('eval')
    .summary('evaluate an expression, or open a prompt')
    .description('Evaluate a pipeline expression offline, as Orca would. Without an expression, open a prompt.')
    .argument('[expression]', 'text with ${…} in it, in single quotes so that the shell leaves it alone')
    .option('--execution <file>', 'an execution as Gate returns it, or a list of them; - is standard input')
    .option('--pick <which>', 'choose one execution of a list: by id, name, position from 1, or latest')
    .option('--stage <name>', "evaluate as this stage would: with its context and its ancestors' outputs")
    .option('--explain', "show each sub-expression's value and type, and where each name came from")
    .addOption(repeatable('--allow-net <host>', 'let the URL helpers, such as #fromUrl, reach this host'))
    .addOption(jsonFlag('{result, detail}, as Gate does'));
  return addPluginFlags(command).action(
    action(async (expression: string | undefined, flags: EvalFlags) => {
      return (await import('../features/eval/evaluate.ts')).evaluate(expression, flags);
    }),
  );
}
