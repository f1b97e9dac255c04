import { addTlsFlags } from '@org/loader';
import { Command } from 'commander';
import type { PullFlags } from '../features/gate/pull.ts';
import { action } from './flags.ts';

const ENVIRONMENT = `
Secrets come from the environment, where other users cannot list them:
  GATE_TOKEN                     a bearer token
  GATE_PASSWORD                  the password of --user, or of the user in spin's config
  GATE_HEADERS                   NAME=VALUE,… to send with each request
  GATE_TLS_KEY_PASSWORD          the passphrase of the key
  GATE_TLS_KEY_STORE_PASSWORD    the password of the key store
  GATE_TLS_TRUST_STORE_PASSWORD  the password of the trust store`;

export function pullCommand(): Command {
  const command = new Command('pull')
    .summary('save an execution or pipelines from Gate')
    .description(
      "Save an execution, or an application's pipelines and their templates, from Gate. Likely secrets are masked.",
    )
    .argument('[execution]', "an execution's id, or its link from Deck")
    .option('--application <name>', "save this application's pipelines")
    .option('--pipeline <name>', 'save only this one of them')
    .option('--latest', "save that pipeline's latest execution in its place")
    .option('--out <folder|file.json|->', 'where to save (default: executions or pipelines)')
    .option('--force', 'replace files that differ')
    .option('--gate-url <url>', "Gate's address (or GATE_URL)")
    .option('--user <name>', 'log in with basic auth (or GATE_USER)')
    .option('--spin-config <file>', "read the address and login from spin's config (default: ~/.spin/config)")
    .option('--halconfig <file>', "read Gate's address and trust store from Halyard or kleat");
  return addTlsFlags(command, 'testkit', 'Gate')
    .option('--tls-key-alias <name>', 'the key to use, where the store has several')
    .addHelpText('after', ENVIRONMENT)
    .action(
      action(async (execution: string | undefined, flags: PullFlags) =>
        (await import('../features/gate/pull.ts')).pull(execution, flags),
      ),
    );
}
