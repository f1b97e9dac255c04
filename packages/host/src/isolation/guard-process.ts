import { format } from 'node:util';
import type { Logger } from '@org/stage-kit';
import { currentSurroundings, type LogLevel } from '@org/stage-kit/runtime';

const CONSOLE_LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;

/** Keeps what one stage does to the process from the others: its stray errors, its exit and its console. */
export function guardProcess(host: { log: Logger; reportStrayError(error: unknown): void }): void {
  process.on('unhandledRejection', host.reportStrayError);
  process.on('uncaughtException', host.reportStrayError);

  // An exit would come again with the repeated call after every restart.
  const exit = process.exit.bind(process);
  // Passed on as they came: an explicit `undefined` would reset `process.exitCode`.
  process.exit = (...args) => {
    if (currentSurroundings() === undefined) return exit(...args);
    throw new Error('A stage may not call process.exit. Answer TaskResult.terminal(), or throw.');
  };

  function logAt(level: LogLevel): (...values: unknown[]) => void {
    return (...values) => (currentSurroundings()?.log ?? host.log)[level](format(...values));
  }
  for (const [method, level] of Object.entries(CONSOLE_LEVELS)) {
    console[method as keyof typeof CONSOLE_LEVELS] = logAt(level);
  }
}

/** Resolves with the first SIGTERM or SIGINT. A second one ends the process at once, which loses no run. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    function stop(signal: NodeJS.Signals): void {
      process.off('SIGTERM', stop).off('SIGINT', stop);
      resolve(signal);
    }
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });
}
