import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from './needs.ts';

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

export interface CommandOptions {
  env?: Record<string, string>;
  input?: string;
}

/** A user's folder, outside the checkout. */
export interface Project {
  readonly folder: string;
  write(files: Record<string, string | Uint8Array>): void;
  read(file: string): string;
  /** Runs a program in the folder. A failing exit status is an outcome, not an error. */
  run(program: string, args: string[], options?: CommandOptions): Promise<Outcome>;
  /** Runs the built `testkit` in the folder. */
  testkit(args: string[], options?: CommandOptions): Promise<Outcome>;
}

export const TESTKIT = join(ROOT, 'packages/testkit/bin/testkit.js');
export const STAGE_HOST = join(ROOT, 'packages/host/bin/stage-host.js');

/** Makes a folder that lasts until the end of the test. With `installed`, it has the workspace's packages. */
export function createProject(files: Record<string, string | Uint8Array> = {}, { installed = false } = {}): Project {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'stage-kit-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  if (installed) symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');

  const project: Project = {
    folder,
    write(contents) {
      for (const [file, content] of Object.entries(contents)) {
        mkdirSync(dirname(join(folder, file)), { recursive: true });
        writeFileSync(join(folder, file), content);
      }
    },
    read: (file) => readFileSync(join(folder, file), 'utf8'),
    run: (program, args, { env, input } = {}) =>
      new Promise((resolve) => {
        const quiet = { NO_COLOR: '1', FORCE_COLOR: undefined, GITHUB_ACTIONS: undefined };
        const options = { cwd: folder, env: { ...process.env, ...quiet, ...env }, maxBuffer: 2 ** 28 };
        const child = execFile(program, args, options, (_error, stdout, stderr) => {
          resolve({ status: child.exitCode ?? -1, stdout, stderr });
        });
        child.stdin?.on('error', () => undefined).end(input);
      }),
    testkit: (args, options) => project.run(process.execPath, [TESTKIT, ...args], options),
  };
  project.write(files);
  return project;
}
