import type { Logger, Values } from '@org/stage-kit';
import type { LogLevel } from '@org/stage-kit/runtime';
import { destination, pino, stdTimeFunctions } from 'pino';

/** A log of JSON lines on standard output. */
export function createJsonLog(level: LogLevel): Logger {
  // Synchronous, so that the lines before a crash are there. A log that cannot be written must not stop the runs.
  const output = destination({ sync: true, maxLength: 2 ** 22 }).on('error', () => undefined);
  const formatters = { level: (label: string) => ({ level: label }) };
  const log = pino({ level, formatters, timestamp: stdTimeFunctions.isoTime }, output);
  const at = (name: LogLevel) => (message: string, fields?: Values) => log[name](fields ?? {}, '%s', message);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
