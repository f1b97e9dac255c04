import { execFile } from 'node:child_process';
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import type { Execution, Values } from '@org/core';
import { needs, ROOT } from '../needs.ts';
import { createProcess, freePort, type Server, waitFor } from './processes.ts';

export { freePort, type Server, waitFor };

/** The Orca of Spinnaker 1.36, and of 1.31. */
export const ORCA_VERSIONS = { newest: '8.56.0', oldest: '8.31.0' } as const;

/** What {@link startOrca} and {@link createHost} set as `STAGE_HOST_TOKEN`. */
export const TOKEN = 'a-token-that-must-stay-out-of-executions';

const HERE = join(ROOT, 'test-support', 'orca');
const run = promisify(execFile);

/** Shorter waits than Orca's own 50 ms between polls of its queue, and 10 to 15 s between retries. */
const QUICK = {
  'queue.poll.frequency.ms': 10,
  'queue.retry.delay.ms': 1000,
  'queue.retry.frequency.ms': 1000,
};

export interface OrcaOptions {
  readonly version?: string;
  /** The text of `orca-local.yml`. */
  readonly localYml?: string;
  /** Settings that override it and the rig's own, nested or with dotted keys. A list replaces the whole list. */
  readonly settings?: Values;
  readonly env?: NodeJS.ProcessEnv;
}

/** A real Orca with a Redis of its own. Stages are named by their name or refId. */
export interface Orca {
  readonly url: string;
  /** The JVM. Kill it and start it again: Redis keeps the executions. */
  readonly process: Server;
  /** Sends a request to one of the routes in Routes.java, and returns the JSON of the reply. */
  request<Reply = unknown>(method: string, path: string, body?: unknown, user?: string): Promise<Reply>;
  /** Starts a pipeline, and returns the id of its execution. */
  start(pipeline: Values, user?: string): Promise<string>;
  execution(id: string): Promise<Execution>;
  until(id: string, test: (execution: Execution) => unknown): Promise<Execution>;
  /** Waits until the execution and all its stages have stopped running. A `cancel` hook may still be to come. */
  ended(id: string): Promise<Execution>;
  cancel(id: string): Promise<void>;
  pause(id: string): Promise<void>;
  resume(id: string): Promise<void>;
  /** Returns once Orca has reset the stage. */
  restart(id: string, stage: string, body?: Values): Promise<void>;
  patch(id: string, stage: string, context: Values): Promise<void>;
  redis(...command: string[]): Promise<string>;
  stop(): Promise<void>;
}

/** Use it as `describe.runIf(canRunOrca())`. */
export const canRunOrca = (): boolean => needs('java', 'javac', 'mvn', 'redis-server', 'redis-cli');

/** Resolves Orca's jars and compiles the rig, once for each version and state of the sources. */
async function classPath(version: string): Promise<string> {
  const pom = join(HERE, 'pom.xml');
  const sources = readdirSync(join(HERE, 'src')).map((name) => join(HERE, 'src', name));
  const digest = hash('sha256', [pom, ...sources].map((file) => readFileSync(file, 'utf8')).join());
  const folder = join(ROOT, 'node_modules', '.cache', 'orca-rig', `${version}-${digest.slice(0, 12)}`);
  if (!existsSync(folder)) {
    const draft = `${folder}-${process.pid}`;
    const jars = join(draft, 'jars.txt');
    mkdirSync(draft, { recursive: true });
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath';
    await run('mvn', ['-q', '-B', '-f', pom, `-Dorca.version=${version}`, `-Dmdep.outputFile=${jars}`, goal]);
    await run('javac', ['-proc:none', '-nowarn', '-cp', readFileSync(jars, 'utf8'), '-d', draft, ...sources]);
    // Another test file may have finished first.
    await rename(draft, folder).catch(() => rmSync(draft, { recursive: true }));
  }
  return [folder, readFileSync(join(folder, 'jars.txt'), 'utf8')].join(delimiter);
}

function createClient(url: string): Omit<Orca, 'url' | 'process' | 'redis' | 'stop'> {
  async function request<Reply>(method: string, path: string, body?: unknown, user?: string): Promise<Reply> {
    const headers: Record<string, string> = user === undefined ? {} : { 'x-spinnaker-user': user };
    const reply = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    if (!reply.ok) throw new Error(`${method} ${path} returned ${reply.status}: ${await reply.text()}`);
    return (await reply.json()) as Reply;
  }

  const execution = (id: string): Promise<Execution> => request('GET', `/pipelines/${id}`);
  const command = (name: string) => async (id: string) => void (await request('PUT', `/pipelines/${id}/${name}`));

  function until(id: string, test: (execution: Execution) => unknown): Promise<Execution> {
    let last: Execution | undefined;
    const read = async (): Promise<Execution | false> => Boolean(test((last = await execution(id)))) && last;
    return waitFor(read, () => `${String(test)} in ${JSON.stringify(last).slice(0, 6000)}`);
  }

  async function stagePath(id: string, name: string): Promise<string> {
    const stage = (await execution(id)).stages.find((each) => each.name === name || each.refId === name);
    if (stage === undefined) throw new Error(`Execution ${id} has no stage "${name}".`);
    return `/pipelines/${id}/stages/${stage.id}`;
  }

  return {
    request,
    execution,
    until,
    async start(pipeline, user) {
      const body = { application: 'shop', name: 'Release', ...pipeline };
      return (await request<{ ref: string }>('POST', '/orchestrate', body, user)).ref.replace('/pipelines/', '');
    },
    ended: (id) =>
      until(
        id,
        ({ status, stages }) =>
          status !== 'NOT_STARTED' &&
          [status, ...stages.map((stage) => stage.status)].every((each) => each !== 'RUNNING' && each !== 'PAUSED'),
      ),
    cancel: command('cancel'),
    pause: command('pause'),
    resume: command('resume'),
    async restart(id, stage, body = {}) {
      const before = await execution(id);
      await request('PUT', `${await stagePath(id, stage)}/restart`, body);
      await until(id, ({ status, endTime }) => status === 'RUNNING' || endTime !== before.endTime);
    },
    patch: async (id, stage, context) => void (await request('PATCH', await stagePath(id, stage), context)),
  };
}

/** Starts Redis and Orca on free loopback ports, in a temporary folder. It takes about ten seconds. */
export async function startOrca(options: OrcaOptions = {}): Promise<Orca> {
  const { version = ORCA_VERSIONS.newest, localYml = '', settings, env } = options;
  const cwd = mkdtempSync(join(tmpdir(), 'stage-kit-orca-'));
  const [port, redisPort] = [await freePort(), String(await freePort())];
  const url = `http://127.0.0.1:${port}`;
  const own = { 'server.port': port, 'redis.connection': `redis://127.0.0.1:${redisPort}` };
  writeFileSync(join(cwd, 'orca-local.yml'), localYml);
  writeFileSync(join(cwd, 'orca-test.yml'), JSON.stringify({ ...QUICK, ...settings, ...own }, undefined, 2));

  const redis = createProcess({
    command: ['redis-server', '--port', redisPort, '--bind', '127.0.0.1', '--save', ''],
    cwd,
    logFile: join(cwd, 'redis.log'),
    isReady: (log) => log.includes('Ready to accept connections'),
  });
  const light = ['-Xmx768m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Dsun.net.httpserver.nodelay=true'];
  const jvm = createProcess({
    command: ['java', ...light, '-cp', await classPath(version), 'rig.Orca'],
    cwd,
    logFile: join(cwd, 'orca.log'),
    env: { STAGE_HOST_TOKEN: TOKEN, ...env },
    isReady: (log) => log.includes('Started Orca') && fetch(`${url}/health`).then(Boolean, () => false),
  });

  async function stop(): Promise<void> {
    await jvm.kill();
    await redis.kill();
    rmSync(cwd, { recursive: true, force: true });
  }

  try {
    await redis.start();
    await jvm.start();
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    ...createClient(url),
    url,
    process: jvm,
    redis: async (...command) => (await run('redis-cli', ['-p', redisPort, ...command])).stdout.trim(),
    stop,
  };
}

/** A `stage-host serve` of the build, with no store. */
export interface HostProcess extends Server {
  readonly url: string;
  readonly files: readonly string[];
}

/** Chooses a host's port, so that a release can name it. Call `start` to run it, and `kill` at the end. */
export async function createHost(
  files: readonly string[],
  { flags = [], env }: { flags?: readonly string[]; env?: NodeJS.ProcessEnv } = {},
): Promise<HostProcess> {
  const port = String(await freePort());
  const bin = join(ROOT, 'packages', 'host', 'bin', 'stage-host.js');
  const server = createProcess({
    command: [process.execPath, bin, 'serve', ...files, '--port', port, ...flags],
    cwd: ROOT,
    logFile: join(scratchFolder(), 'host.log'),
    env: { STAGE_HOST_TOKEN: TOKEN, ...env },
    isReady: (log) => log.includes('Listening on'),
  });
  const scheme = flags.some((flag) => flag.startsWith('--tls-')) ? 'https' : 'http';
  return { ...server, files, url: `${scheme}://127.0.0.1:${port}` };
}

/** Runs `testkit generate --target plugin` for each host, and returns the `orca-local.yml` that installs the release. */
export async function generateRelease(
  ...hosts: (Pick<HostProcess, 'files' | 'url'> & { generateFlags?: readonly string[] })[]
): Promise<string> {
  const out = scratchFolder();
  const bin = join(ROOT, 'packages', 'testkit', 'bin', 'testkit.js');
  for (const [index, { files, url, generateFlags = [] }] of hosts.entries()) {
    const flags = ['--target', 'plugin', '--host-url', url, '--repository-url', `file://${out}`, '--out', out];
    if (index > 0) flags.push('--merge');
    await run(process.execPath, [bin, 'generate', ...files, ...flags, ...generateFlags], { cwd: ROOT });
  }
  return readFileSync(join(out, 'orca-local.yml'), 'utf8');
}

/** A temporary folder that is removed when the process exits. */
export function scratchFolder(): string {
  scratchRoot ??= mkdtempSync(join(tmpdir(), 'stage-kit-rig-'));
  return mkdtempSync(join(scratchRoot, 'files-'));
}

let scratchRoot: string | undefined;
process.on('exit', () => scratchRoot && rmSync(scratchRoot, { recursive: true, force: true }));
