import type { IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { addTlsFlags, type TlsFlags, tlsFromFlags, tlsPasswords } from '@org/loader';
import { type Command, Option } from 'commander';
import type { ListedRun } from '../runs/operator-routes.ts';

/** The flags of the `stage-host runs` commands. */
interface RunsFlags extends TlsFlags {
  readonly url: string;
  readonly json?: boolean;
  readonly stage?: string;
  readonly status?: string;
  readonly reason?: string;
}

type Method = 'GET' | 'POST';

const TIMEOUT_MS = 30_000;

async function send(flags: RunsFlags, method: Method, path: string, body?: object): Promise<unknown> {
  const { UsageError } = await import('@org/stage-kit');
  const { explainTlsError, loadClientTls, messageOf } = await import('@org/stage-kit/runtime');
  const address = flags.url.replace(/\/$/, '');
  if (!/^https?:\/\//.test(address) || !URL.canParse(address)) {
    throw new UsageError('--url must look like http://127.0.0.1:8080.');
  }
  const { origin, protocol } = new URL(address);
  const given = { ...tlsFromFlags(flags), ...tlsPasswords('STAGE_HOST', process.env) };
  const tls = protocol === 'https:' ? await loadClientTls(given) : {};
  const { request } = protocol === 'https:' ? await import('node:https') : await import('node:http');
  const token = process.env.STAGE_HOST_TOKEN?.trim();
  const headers = token ? { authorization: `Bearer ${token}` } : {};

  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(address + path, { ...tls, method, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }, resolve)
      .on('error', reject)
      .end(body && JSON.stringify(body));
  }).catch((error: unknown) => {
    throw new Error(`Cannot reach the host at ${origin}: ${explainTlsError(error)?.message ?? messageOf(error)}`);
  });
  const { statusCode = 0 } = response;
  const result = (await json(response).catch(() => undefined)) as { error?: string } | undefined;
  if (statusCode < 300 && result) return result;
  const advice = statusCode === 401 ? ' This command reads the token from STAGE_HOST_TOKEN.' : '';
  throw new Error(`${origin} returned ${statusCode}: ${result?.error ?? 'not a response of stage-host.'}${advice}`);
}

const print = (value: unknown): void => void process.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
const pathOf = (key: string, action: string): string => `/runs/${encodeURIComponent(key)}/${action}`;

function printTable(runs: readonly ListedRun[]): void {
  const rows = [
    ['KEY', 'STAGE', 'APPLICATION', 'STARTED', 'PROGRESS'],
    ...runs.map((run) => [run.key, run.stageType, run.application, run.startedAt, run.progress]),
    // A task's message is anyone's text, and must not drive the terminal.
  ].map((row) => row.map((cell = '-') => cell.replace(/\p{Cc}+/gu, ' ')));
  const widths = [0, 1, 2, 3].map((column) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
  process.stdout.write(runs.length === 0 ? 'No active runs.\n' : `${lines.join('\n')}\n`);
}

async function list(flags: RunsFlags): Promise<void> {
  const runs: ListedRun[] = [];
  for (let after: string | undefined = ''; after !== undefined;) {
    const page = (await send(flags, 'GET', `/runs?after=${encodeURIComponent(after)}`)) as {
      runs: ListedRun[];
      next?: string;
    };
    runs.push(...page.runs.filter(({ stageType }) => stageType === (flags.stage ?? stageType)));
    after = page.next;
  }
  if (flags.json) print(runs);
  else printTable(runs);
}

/** Adds `stage-host runs`, the operator's client for a host that is serving. */
export function addRunsCommand(program: Command): void {
  const runs = program.command('runs').description("List, inspect, cancel and force-end a host's webhook runs.");
  const add = (usage: string, description: string): Command =>
    addTlsFlags(runs.command(usage), 'this command', 'the host')
      .description(description)
      .addOption(new Option('--url <url>', "the host's address").env('STAGE_HOST_URL').default('http://127.0.0.1:8080'))
      .addHelpText('after', '\nThe token comes from STAGE_HOST_TOKEN.');

  add('list', 'List the active runs.')
    .option('--stage <type>', 'only runs of this stage type')
    .option('--json', 'print JSON')
    .action(list);
  add('show <key>', "Print a run's tasks, context and outputs.").action(async (key: string, flags: RunsFlags) =>
    print(await send(flags, 'GET', pathOf(key, 'details'))),
  );
  add('cancel <key>', 'Cancel a run, which runs its cancel hooks.').action(async (key: string, flags: RunsFlags) => {
    // The route accepts any key, so a mistyped one would look cancelled.
    await send(flags, 'GET', pathOf(key, 'details'));
    print(await send(flags, 'POST', pathOf(key, 'cancel')));
  });
  add('end <key>', 'End a run at once, without its cancel hooks.')
    .addOption(new Option('--status <status>', 'how it ends').choices(['TERMINAL', 'CANCELED']).default('TERMINAL'))
    .option('--reason <text>', 'shown in Deck')
    .action(async (key: string, flags: RunsFlags) =>
      print(await send(flags, 'POST', pathOf(key, 'end'), { status: flags.status, reason: flags.reason })),
    );
}
