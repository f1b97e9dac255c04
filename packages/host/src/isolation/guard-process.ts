import { formatWithOptions } from 'node:util';
import type { Logger } from '@org/stage-kit';
import { currentSurroundings, type LogLevel } from '@org/stage-kit/runtime';

const CONSOLE_LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;

/** A text that is cut off or split into lines would no longer match the secret in it. */
const WHOLE_TEXTS = { breakLength: Infinity, maxStringLength: Infinity };

/** Keeps one stage's stray errors and `process.exit` from the others, and sends what it prints through the masked log. */
export function guardProcess(host: { log: Logger; reportStrayError(error: unknown): void }): void {
  process.on('unhandledRejection', host.reportStrayError);
  process.on('uncaughtException', host.reportStrayError);

  // An exit would come again with the repeated call after every restart.
  const exit = process.exit.bind(process);
  // Passed on as they came: an explicit `undefined` would reset `process.exitCode`.
  process.exit = (...args) => {
    if (currentSurroundings() === undefined) return exit(...args);
    throw new Error('A stage may not call process.exit. Return TaskResult.terminal(), or throw.');
  };

  const print = (level: LogLevel, text: string): void => (currentSurroundings()?.log ?? host.log)[level](text);
  for (const [method, level] of Object.entries(CONSOLE_LEVELS)) {
    console[method as keyof typeof CONSOLE_LEVELS] = (...values) =>
      print(level, formatWithOptions(WHOLE_TEXTS, ...values));
  }
  console.dir = (value, options) => print('info', formatWithOptions({ ...options, ...WHOLE_TEXTS }, '%O', value));

  // The rest of `console`, such as `table` and `trace`, ends up here too.
  function capture(stream: NodeJS.WriteStream, level: LogLevel): void {
    const write = stream.write.bind(stream) as (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      // An empty write only waits for those before it.
      if (chunk.length === 0) return write(chunk, ...rest);
      print(level, Buffer.from(chunk).toString().trimEnd());
      const done = rest.at(-1);
      if (typeof done === 'function') process.nextTick(done);
      return true;
    };
  }
  capture(process.stdout, 'info');
  capture(process.stderr, 'warn');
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
