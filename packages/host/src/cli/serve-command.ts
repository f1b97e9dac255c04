import { addTlsFlags, type TlsFlags } from '@org/loader';
import type { TlsOptions } from '@org/stage-kit';
import type { LogLevel } from '@org/stage-kit/runtime';
import { Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULTS, type HostSettings } from '../options/host-options.ts';

/** The flags of `stage-host serve`. Most are the option of the same name. */
export interface ServeFlags extends TlsFlags, Omit<HostSettings, 'tokens' | 'clientAuth' | 'trustedProxies' | 'log'> {
  readonly host: string;
  readonly port: number;
  readonly config?: string[];
  readonly configSet?: string[];
  readonly trustProxy?: string[];
  readonly shutdownDelay: string;
  readonly logLevel: LogLevel;
  readonly tlsClientAuth?: TlsOptions['clientAuth'];
}

const ENVIRONMENT = `
Secrets come from the environment, where other users cannot list them:
  STAGE_HOST_TOKEN                     the bearer token that Orca sends
  STAGE_HOST_SECOND_TOKEN              another that is accepted, during a rotation
  STAGE_HOST_TLS_KEY_PASSWORD          the passphrase of the key
  STAGE_HOST_TLS_KEY_STORE_PASSWORD    the password of the key store
  STAGE_HOST_TLS_TRUST_STORE_PASSWORD  the password of the trust store`;

const collect = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Write a whole number.');
  return Number(text);
}

function parsePort(text: string): number {
  if (parseCount(text) > 65535) throw new InvalidArgumentError('A port is at most 65535.');
  return Number(text);
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .description("Serve these stages to Orca's plugin or, with --data or --redis, to its webhook stage.")
    .argument('<file...>', 'stage files, plugin files or the names of plugin packages')
    .option('--port <number>', 'the port to listen on; 0 takes a free one', parsePort, 8080)
    .option('--host <address>', 'the address to listen on, such as 0.0.0.0', '127.0.0.1')
    .option('--data <folder>', 'keep runs in an embedded store in this folder')
    .addOption(new Option('--redis <url>', 'keep runs in Redis, shared by replicas').env('STAGE_HOST_REDIS_URL'))
    .option('--redis-prefix <text>', 'what the keys in Redis start with', DEFAULTS.redisPrefix)
    .option('--config <file>', "read plugins' config from a file (repeatable)", collect)
    .option('--config-set <key=value>', 'set one config key (repeatable)', collect)
    .option('--public-url <url>', 'where Orca reaches the host, for status URLs')
    .option('--trust-proxy <address>', 'trust X-Forwarded-* from this address or range (repeatable)', collect);
  return addTlsFlags(command, 'the host', 'a client')
    .option('--tls-key-alias <name>', 'the key to use, where the store has several')
    .addOption(new Option('--tls-client-auth <mode>', 'ask for client certificates').choices(['none', 'want', 'need']))
    .option('--max-active-runs <number>', 'return 429 to a start beyond this many', parseCount, DEFAULTS.maxActiveRuns)
    .option(
      '--max-body-bytes <number>',
      "return 413 to a larger body (default: 32 MiB for Orca's plugin, 1 MiB for webhooks)",
      parseCount,
    )
    .option(
      '--max-context-bytes <number>',
      'fail a stage whose context and outputs pass this size',
      parseCount,
      DEFAULTS.maxContextBytes,
    )
    .option('--concurrency <number>', 'how many calls may be in progress at once', parseCount, DEFAULTS.concurrency)
    .option('--cancel-unpolled-after <duration>', 'cancel a run that nobody has polled for this long')
    .option('--retention <duration>', 'how long an ended run is kept', DEFAULTS.retention)
    .option('--call-timeout <duration>', 'how long one call of a task or hook may take', DEFAULTS.callTimeout)
    .option('--lease <duration>', 'how long the runs of a silent replica wait for another', DEFAULTS.lease)
    .option('--shutdown-delay <duration>', 'how long requests are still served after SIGTERM', '0s')
    .option('--shutdown-grace <duration>', 'how long calls in flight may go on after SIGTERM', DEFAULTS.shutdownGrace)
    .addOption(
      new Option('--log-level <level>', 'the lowest level that is logged')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .addHelpText('after', ENVIRONMENT);
}
