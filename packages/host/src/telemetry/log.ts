import type { EngineEvent } from '@org/engine';
import type { Logger, Values } from '@org/stage-kit';
import type { LogLevel } from '@org/stage-kit/runtime';
import { pino, stdTimeFunctions } from 'pino';

const MAX_BUFFERED = 4 * 2 ** 20;

/** Taken before `guardProcess` sends other writes to standard output through the log. */
const writeOut = process.stdout.write.bind(process.stdout);

/** A log that cannot be written must not stop the runs. */
const ignore = (): void => undefined;

/**
 * A log of JSON lines on standard output. A line is written at once, so the lines before a crash are there. While the
 * reader stalls, lines are buffered and then dropped, and the log later says how many.
 */
export function createJsonLog(level: LogLevel): Logger {
  const stream = process.stdout.off('error', ignore).on('error', ignore);
  let dropped = 0;

  function reportDropped(): void {
    const count = dropped;
    dropped = 0;
    log.warn({ dropped: count }, `${count} log lines were dropped, because standard output was not being read.`);
  }

  function write(line: string): void {
    // A child process that inherits the pipe makes it blocking for this process too.
    if (!stream.isTTY) (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(false);
    if (dropped === 0 && stream.writableLength < MAX_BUFFERED) writeOut(line);
    else if (dropped++ === 0) stream.once('drain', reportDropped);
  }

  const formatters = { level: (label: string) => ({ level: label }) };
  const log = pino({ level, formatters, timestamp: stdTimeFunctions.isoTime }, { write });
  const at = (name: LogLevel) => (message: string, fields?: Values) => log[name](fields ?? {}, '%s', message);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** Writes an event of the engine to a run's log. Contexts, outputs, headers and bodies stay out of it. */
export function logEvent(log: Logger, event: EngineEvent): void {
  switch (event.type) {
    case 'log':
      // Apart from the host's own fields, so that a stage cannot replace the level or the time.
      return log[event.level](event.message, { stage: event.stage, task: event.task, fields: event.fields });
    case 'command':
      return log.info('Cancelling');
    case 'taskStarted':
      return log.debug('Task started', { stage: event.stage, task: event.task });
    case 'taskEnded':
      return log.info('Task ended', { stage: event.stage, task: event.task, status: event.status });
    case 'stageEnded':
      return event.error && log.error('Planning failed', { stage: event.stage, error: event.error });
    case 'call': {
      const { stage, task, hook, attempt, status, error } = event;
      if (error === undefined || event.interrupted) return log.debug('Called', { stage, task, hook, attempt, status });
      return log[error.retryable ? 'warn' : 'error']('Call failed', { stage, task, hook, attempt, error });
    }
    case 'request':
      return log.debug('Request', { requestId: event.requestId, method: event.method, url: event.url });
    case 'reply':
      return log.debug('Reply', { requestId: event.requestId, status: event.status });
    case 'requestFailed':
      return log.debug('Request failed', { requestId: event.requestId, reason: event.message });
    case 'warning':
      return event.kind === 'hosted-differs' ? undefined : log.warn(event.message, { stage: event.stage });
    default:
      return undefined;
  }
}
