import type { Logger, Values } from '@org/stage-kit';
import { type LogLevel, messageOf, type Secrets } from '@org/stage-kit/runtime';
import type { Metrics } from './metrics.ts';

const STORE_LOG_PAUSE_MS = 5000;

/** What the host tells its operator. */
export interface Telemetry {
  /** Masks secrets. */
  readonly log: Logger;
  readonly metrics: Metrics;
  /** The log with these fields on every line. */
  logWith(fields: Values): Logger;
  /** Counts a failure of the store. In an outage every request and run has one, so only some are logged. */
  storeFailed(error: unknown): void;
}

export function createTelemetry(output: Logger, metrics: Metrics, secrets: Secrets): Telemetry {
  function logWith(fixed: Values): Logger {
    const at = (level: LogLevel) => (message: string, fields?: Values) =>
      output[level](secrets.maskText(message), secrets.mask({ ...fields, ...fixed }));
    return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  }

  const log = logWith({});
  let loggedAt = 0;

  function storeFailed(error: unknown): void {
    metrics.storeErrors.inc();
    if (Date.now() - loggedAt < STORE_LOG_PAUSE_MS) return;
    loggedAt = Date.now();
    log.error(messageOf(error));
  }

  return { log, metrics, logWith, storeFailed };
}
