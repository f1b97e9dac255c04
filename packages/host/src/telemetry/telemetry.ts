import type { Logger, Values } from '@org/stage-kit';
import { type LogLevel, messageOf, type Secrets } from '@org/stage-kit/runtime';
import { Counter, type CounterConfiguration, Gauge, Histogram, Registry } from 'prom-client';

/** No label takes its value from a request, so the number of series is bounded. */
export interface Metrics {
  readonly registry: Registry;
  readonly runsStarted: Counter<'stage'>;
  readonly runsEnded: Counter<'stage' | 'status'>;
  readonly callSeconds: Histogram<'stage'>;
  readonly wakeDelaySeconds: Histogram;
  readonly storeErrors: Counter;
  readonly strayErrors: Counter;
  countRequest(route: string, status: number): void;
}

const BUCKETS = [0.005, 0.025, 0.1, 0.5, 1, 5, 30, 120, 600];

/** Without a store there are no runs, so their metrics are left out of the registry. */
export function createMetrics(
  store: { countActive(): Promise<number> } | undefined,
  stageTypes: readonly string[],
): Metrics {
  const registry = new Registry();
  const about = <Label extends string>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): Omit<CounterConfiguration<Label>, 'collect'> => ({
    name: `stage_host_${name}`,
    help,
    labelNames,
    registers: store || !/^(runs|wake|store)_/.test(name) ? [registry] : [],
  });

  new Gauge({
    ...about('runs_active', 'Runs that have not ended, on all replicas together.'),
    async collect() {
      this.set((await store?.countActive().catch(() => NaN)) ?? 0);
    },
  });
  const requests = new Counter(about('http_requests_total', 'Requests served.', 'route', 'code'));
  const runsStarted = new Counter(about('runs_started_total', 'Runs accepted.', 'stage'));
  for (const stage of stageTypes) runsStarted.inc({ stage }, 0);

  return {
    registry,
    runsStarted,
    runsEnded: new Counter(about('runs_ended_total', 'Runs ended.', 'stage', 'status')),
    callSeconds: new Histogram({
      ...about('call_duration_seconds', 'How long a call of a task or hook took.', 'stage'),
      buckets: BUCKETS,
    }),
    wakeDelaySeconds: new Histogram({
      ...about('wake_delay_seconds', 'How long after it was due a run was started.'),
      buckets: BUCKETS,
    }),
    storeErrors: new Counter(about('store_errors_total', 'Reads and writes that the store failed.')),
    strayErrors: new Counter(about('stray_errors_total', 'Unhandled rejections and uncaught exceptions.')),
    countRequest: (route, code) => requests.inc({ route, code }),
  };
}

const STORE_LOG_PAUSE_MS = 5000;

/** What the host reports to its operator. */
export interface Telemetry {
  /** Masks secrets. */
  readonly log: Logger;
  readonly metrics: Metrics;
  /** The log with these fields on every line. */
  logWith(fields: Values): Logger;
  /** Counts a failure of the store. In an outage every request and run has one, so only some are logged. */
  storeFailed(error: unknown): void;
}

/** A log that masks secrets, with the `fixed` fields on every line. */
export function maskedLog(output: Logger, secrets: Secrets, fixed: Values = {}): Logger {
  const at = (level: LogLevel) => (message: string, fields?: Values) =>
    output[level](secrets.maskText(message), secrets.mask({ ...fields, ...fixed }));
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

export function createTelemetry(output: Logger, metrics: Metrics, secrets: Secrets): Telemetry {
  const logWith = (fixed: Values): Logger => maskedLog(output, secrets, fixed);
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
