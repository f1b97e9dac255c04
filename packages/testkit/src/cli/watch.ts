import { type ChildProcess, fork } from 'node:child_process';
import { type FSWatcher, statSync, watch as watchFolder } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '@org/core/basics';
import { EXIT, type ExitStatus, printAside } from '../terminal/output.ts';
import { colorsFor, count, printable, shownPath } from '../terminal/text.ts';

/** An editor saves in several steps. */
const SETTLE_MS = 100;
const MAY_BE_INPUT = /\.(jsonc?|ya?ml|[cm]?[jt]s)$/i;

/** Each round is a process of its own, so that no module, timer or mock of the last one survives. */
function startRound(onFiles: (files: string[]) => void): ChildProcess {
  const [, program = '', ...args] = process.argv;
  const child = fork(
    program,
    args.filter((arg) => arg !== '--watch'),
    { env: { ...process.env, [WATCHED]: '1' } },
  );
  return child.on('message', (files) => Array.isArray(files) && onFiles(files));
}

function folderOf(path: string): string {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ? path : dirname(path);
}

/** Runs the command without `--watch`, and again whenever a file that it used changes or a new one appears beside them. */
export function watch(args: readonly string[]): Promise<ExitStatus> {
  if (args.includes('-')) throw new UsageError('--watch needs files: standard input cannot be read again.');
  const { dim } = colorsFor(process.stderr);
  const used = new Set<string>();
  const seen = new Set<string>();
  const watchers = new Map<string, FSWatcher>();
  let timer: NodeJS.Timeout | undefined;
  let round: ChildProcess | undefined;

  function onChange(path: string, isNew: boolean): void {
    // A new file counts only once: it may be the command's own report.
    if (!used.has(path) && !(isNew && MAY_BE_INPUT.test(path) && !seen.has(path))) return;
    seen.add(path);
    clearTimeout(timer);
    timer = setTimeout(() => {
      printAside(dim(`\n${printable(shownPath(path))} changed.\n`));
      restart();
    }, SETTLE_MS);
  }

  // Folders are watched, not files, because an editor may save by replacing the file.
  function addFiles(files: readonly string[]): void {
    for (const path of files.map((file) => resolve(file))) {
      used.add(path);
      const folder = folderOf(path);
      if (watchers.has(folder) || !statSync(folder, { throwIfNoEntry: false })) continue;
      const watcher = watchFolder(folder, (kind, name) => onChange(join(folder, name ?? ''), kind === 'rename'));
      watchers.set(
        folder,
        watcher.on('error', () => watchers.delete(folder)),
      );
    }
  }

  function restart(): void {
    round?.removeAllListeners('close').kill('SIGKILL');
    round = startRound(addFiles).on('close', () =>
      printAside(dim(`\nWatching ${count(used.size, 'file')}. Press Ctrl+C to stop.`)),
    );
  }

  addFiles(args);
  restart();
  return new Promise((done) => {
    const stop = (): void => {
      round?.removeAllListeners('close').kill('SIGKILL');
      done(EXIT.ok);
    };
    process.once('SIGINT', stop).once('SIGTERM', stop);
  });
}

/** Set for a command that `--watch` started. */
const WATCHED = 'TESTKIT_WATCHED';

/** Reports the files that this command used to the process that watches, if there is one. */
export async function notifyWatcher(): Promise<void> {
  if (!process.env[WATCHED] || !process.connected) return;
  const { filesRead, loadedFiles } = await import('@org/loader');
  await new Promise((resolve) => process.send?.([...filesRead(), ...loadedFiles()], resolve));
}
