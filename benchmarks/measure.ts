import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One ratio against its target. Both sides of a ratio come from the same run. */
export interface Figure {
  name: string;
  value: number;
  /** `x` by default. */
  unit?: string;
  target: { atMost: number } | { atLeast: number };
  /** The measurements behind the value. */
  detail: string;
}

/** What each `*.bench.ts` file exports by default. */
export type Benchmark = () => Promise<Figure[]>;

export const fromRoot = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const TESTKIT = fromRoot('packages/testkit/bin/testkit.js');

/** Node reads the extra certificates at every start, which would hide what the commands themselves cost. */
export const CLEAN_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

/** Writes files to a folder that lasts as long as `use` does. */
export function withFiles<Result>(
  files: Record<string, string>,
  use: (pathOf: (name: string) => string) => Result,
): Result {
  const folder = mkdtempSync(join(tmpdir(), 'stage-kit-bench-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return use((name) => join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Node's arguments, and optionally the cores that it may use, as Linux's `taskset` takes them. */
type Command = string[] | { args: string[]; cpus?: string };

function timeNode(command: Command): number {
  const { args, cpus } = Array.isArray(command) ? { args: command, cpus: undefined } : command;
  const [program, words] = cpus ? ['taskset', ['-c', cpus, process.execPath, ...args]] : [process.execPath, args];
  const started = performance.now();
  const { status, stderr, stdout, error } = spawnSync(program, words, { env: CLEAN_ENV, maxBuffer: 2 ** 28 });
  if (error) throw error;
  if (status !== 0) throw new Error(`node ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return performance.now() - started;
}

/** The median wall time, in milliseconds, of Node with each list of arguments. They take turns, after a warm-up. */
export function timeCommands<Name extends string>(commands: Record<Name, Command>, rounds = 15): Record<Name, number> {
  const samples = Object.entries<Command>(commands).map(([name, args]) => ({ name, args, times: [] as number[] }));
  for (let round = 0; round <= rounds; round++) {
    for (const { args, times } of samples) times.push(timeNode(args));
  }
  return Object.fromEntries(samples.map(({ name, times }) => [name, median(times.slice(1))])) as Record<Name, number>;
}
