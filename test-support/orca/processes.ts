import { type ChildProcess, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const running = new Set<ChildProcess>();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** A server that a test started. It can be killed and started again, with the same arguments and log. */
export interface Server {
  /** Starts it, if it is not running, and waits until it is ready. */
  start(): Promise<void>;
  /** Sends a signal, `SIGKILL` by default, and waits for it to exit. */
  kill(signal?: NodeJS.Signals): Promise<void>;
  signal(signal: NodeJS.Signals): void;
  log(): string;
}

interface ServerOptions {
  readonly command: readonly [string, ...string[]];
  readonly cwd: string;
  readonly logFile: string;
  readonly env?: NodeJS.ProcessEnv;
  isReady(log: string): boolean | Promise<boolean>;
}

const chosen = new Set<number>();

/**
 * A port for a server that starts later, or twice. It is below the range from which the system assigns ports, so no
 * connection or server on port 0 takes it meanwhile.
 */
export async function freePort(): Promise<number> {
  const port = randomInt(10_000, 32_768);
  if (chosen.has(port)) return freePort();
  chosen.add(port);
  const server = createServer().listen(port, '127.0.0.1');
  const isFree = await once(server, 'listening').then(Boolean, () => false);
  if (!isFree) return freePort();
  await once(server.close(), 'close');
  return port;
}

/** Polls until `read` returns something truthy, and returns that. */
export async function waitFor<Value>(
  read: () => Value | Promise<Value>,
  describe: () => string = () => String(read),
  timeoutMs = 120_000,
): Promise<NonNullable<Exclude<Value, false>>> {
  const end = Date.now() + timeoutMs;
  for (let pauseMs = 25; Date.now() < end; pauseMs = Math.min(pauseMs * 1.5, 300)) {
    const value = await read();
    if (value) return value as NonNullable<Exclude<Value, false>>;
    await sleep(pauseMs);
  }
  throw new Error(`Timed out waiting for ${describe()}`);
}

export function createProcess({ command: [program, ...args], cwd, logFile, env, isReady }: ServerOptions): Server {
  let child: ChildProcess | undefined;
  const log = (): string => readFileSync(logFile, 'utf8');

  async function start(): Promise<void> {
    if (child && running.has(child)) return;
    const output = openSync(logFile, 'a');
    const skipped = log().length;
    const started = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', output, output] });
    closeSync(output);
    running.add((child = started));
    started.on('exit', () => running.delete(started));
    const describe = (): string => `${program} to start:\n${log().slice(-4000)}`;
    await waitFor(() => !running.has(started) || isReady(log().slice(skipped)), describe, 480_000);
    if (!running.has(started)) throw new Error(`Expected ${describe()}`);
  }

  async function kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    if (child && running.has(child) && child.kill(signal)) await once(child, 'exit');
  }

  return { start, kill, log, signal: (signal) => void child?.kill(signal) };
}
