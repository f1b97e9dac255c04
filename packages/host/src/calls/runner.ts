import { type ChildProcess, fork } from 'node:child_process';
import { gatherConfig, loadPlugin } from '@org/loader';
import { type Logger, type PluginSource, UsageError, type Values } from '@org/stage-kit';
import {
  currentSurroundings,
  declaredStages,
  type LogLevel,
  messageOf,
  networkTransport,
  systemClock,
  systemRandom,
  toPlugin,
  wirePlugins,
} from '@org/stage-kit/runtime';
import { guardProcess } from '../isolation/guard-process.ts';
import type { Limits } from '../options/host-options.ts';
import { maskedLog } from '../telemetry/telemetry.ts';
import { type CallResponse, type CallHandler, createCallHandler, type CallRequest } from './call-handler.ts';

/** The hidden command of `stage-host` that calls {@link runStages}. */
const RUNNER_COMMAND = 'run-stages';

const HEARTBEAT_MS = 100;

/** What a runner loads. */
export interface RunnerSetup {
  readonly files: readonly string[];
  readonly config?: string[];
  readonly configSet?: string[];
  readonly limits: Limits;
  readonly logLevel: LogLevel;
  /** To be masked. */
  readonly tokens: readonly string[];
}

type ToRunner =
  | { type: 'setup'; setup: RunnerSetup }
  | { type: 'call'; number: number; callRequest: CallRequest }
  | { type: 'abort'; id: string }
  | { type: 'handOver' };

type FromRunner =
  | { type: 'ready'; stageTypes: readonly string[] }
  | { type: 'failed'; message: string; usage: boolean }
  | { type: 'response'; number: number; response: CallResponse }
  | { type: 'log'; level: LogLevel; message: string; fields?: Values }
  | { type: 'strayError' }
  | { type: 'heartbeat' };

/** The runner's process ended during a call. `message` completes "It …". */
export class RunnerDiedError extends Error {}

/** A child process that runs stage code, so that an endless loop or a full heap cannot take the host down. */
export class Runner {
  /** Resolves with the stage types once the files are loaded. */
  readonly ready: Promise<readonly string[]>;
  hasEnded = false;
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, { resolve(response: CallResponse): void; reject(error: Error): void }>();
  #lastNumber = 0;

  constructor(setup: RunnerSetup, log: Logger, onStrayError: () => void) {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^STAGE_HOST_.*TOKEN$/.test(name)));
    const child = fork(process.argv[1] ?? '', [RUNNER_COMMAND], { env, serialization: 'advanced', stdio: 'inherit' });
    this.#child = child;
    let silentBeats = -Infinity;
    let cause: string | undefined;

    // Beats are counted, not timed, so that a pause of the whole machine is not taken for an endless loop.
    const watch = setInterval(() => {
      if (++silentBeats * HEARTBEAT_MS <= setup.limits.leaseMs) return;
      cause = `blocked its process for over ${setup.limits.leaseMs / 1000}s. Look for an endless loop`;
      child.kill('SIGKILL');
    }, HEARTBEAT_MS);

    this.ready = new Promise((resolve, reject) => {
      const end = (how: string): void => {
        this.hasEnded = true;
        clearInterval(watch);
        const error = new RunnerDiedError(cause ?? `ended its process (${how}). It probably ran out of memory`);
        for (const each of this.#waiting.values()) each.reject(error);
        reject(new Error(`The stage files could not be loaded: their process ended (${how}).`));
      };
      child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
      child.on('error', (error) => end(error.message));
      child.on('message', (message: FromRunner) => {
        // Loading may block for as long as it needs.
        if (silentBeats >= 0 || message.type === 'ready') silentBeats = 0;
        if (message.type === 'ready') resolve(message.stageTypes);
        if (message.type === 'response') this.#waiting.get(message.number)?.resolve(message.response);
        if (message.type === 'log') log[message.level](message.message, message.fields);
        if (message.type === 'strayError') onStrayError();
        if (message.type !== 'failed') return;
        reject(message.usage ? new UsageError(message.message) : new Error(message.message));
        this.stop();
      });
    });
    this.send({ type: 'setup', setup });
  }

  /** Rejects with a {@link RunnerDiedError} if the process ends first. */
  async ask(callRequest: CallRequest): Promise<CallResponse> {
    await this.ready;
    if (this.hasEnded) throw new RunnerDiedError('found its process ended');
    const number = ++this.#lastNumber;
    try {
      return await new Promise((resolve, reject) => {
        this.#waiting.set(number, { resolve, reject });
        this.send({ type: 'call', number, callRequest });
      });
    } finally {
      this.#waiting.delete(number);
    }
  }

  /** A message to a process that has ended is dropped. Its `exit` event reports the cause. */
  send(message: ToRunner): void {
    this.#child.send(message, () => undefined);
  }

  stop(): void {
    this.#child.kill('SIGKILL');
  }
}

const send = (message: FromRunner): void => void process.send?.(message, () => undefined);

async function load({ files, config, configSet, limits, logLevel, tokens }: RunnerSetup): Promise<CallHandler> {
  const plugins: PluginSource[] = [];
  for (const file of files)
    plugins.push(await loadPlugin(file, { provided: { '@org/stage-kit': () => import('@org/stage-kit') } }));
  const wiring = wirePlugins(plugins, { config: gatherConfig({ files: config, flags: configSet }) });
  if (wiring.stageTypes.length === 0 && Object.keys(wiring.functions).length === 0) {
    // Asking for a stage whose plugin is off throws the reason.
    for (const { type } of plugins.map(toPlugin).flatMap(declaredStages)) wiring.stage(type);
    throw new UsageError('There is no stage to serve.');
  }
  for (const token of tokens) wiring.secrets.add(token);

  const at = (level: LogLevel) => (message: string, fields?: Values) => send({ type: 'log', level, message, fields });
  const debug = logLevel === 'debug' ? at('debug') : () => undefined;
  const output = { debug, info: at('info'), warn: at('warn'), error: at('error') };
  const log = maskedLog(output, wiring.secrets);
  guardProcess({
    log,
    reportStrayError(error) {
      send({ type: 'strayError' });
      const stack = (error as Error | undefined)?.stack;
      (currentSurroundings()?.log ?? log).error(`Nothing caught this error: ${messageOf(error)}`, { stack });
    },
  });
  const world = { wiring, clock: systemClock, random: systemRandom, http: networkTransport };
  const handler = createCallHandler(world, limits, output);
  send({ type: 'ready', stageTypes: wiring.stageTypes });
  return handler;
}

/** The child's side of a {@link Runner}. It returns when the parent has gone. */
export function runStages(): Promise<void> {
  let handler: CallHandler | undefined;

  async function handle(message: ToRunner): Promise<void> {
    if (message.type === 'setup') handler = await load(message.setup);
    if (message.type === 'abort') handler?.abort(message.id);
    if (message.type === 'handOver') handler?.handOver();
    if (message.type === 'call' && handler) {
      send({ type: 'response', number: message.number, response: await handler.handle(message.callRequest) });
    }
  }

  // A terminal signals the whole process group. The parent decides when calls in flight end.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
  setInterval(() => send({ type: 'heartbeat' }), HEARTBEAT_MS);
  process.on('message', (message: ToRunner) => {
    handle(message).catch((error: unknown) =>
      send({ type: 'failed', message: messageOf(error), usage: error instanceof UsageError }),
    );
  });
  return new Promise((resolve) => process.once('disconnect', resolve));
}
