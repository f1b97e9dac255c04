import type { Command } from 'commander';
import { type ExitStatus, raiseExitStatus } from './exit-status.ts';
import { reserveStandardOutput } from './output.ts';

/**
 * Makes a command's action from its work, which gets the arguments and then the flags, and answers the exit status.
 * The process ends when the work does, so work that serves or watches must not resolve until it is stopped.
 *
 * @example
 * command.action(action(async (file: string, flags: Flags) => (await import('./work.ts')).work(file, flags)));
 */
export function action<Args extends unknown[]>(
  work: (...args: Args) => Promise<ExitStatus>,
): (this: Command, ...args: Args) => Promise<void> {
  return async function (...args) {
    const { json, format = 'text' } = this.opts<{ json?: boolean; format?: string }>();
    if (json || format !== 'text') reserveStandardOutput();
    raiseExitStatus(await work(...args));
  };
}
