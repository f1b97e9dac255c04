import { Counter, type CounterConfiguration, Gauge, Histogram, Registry } from 'prom-client';
import type { RunStore } from '../backends/backend.ts';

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

export function createMetrics(store: RunStore, stageTypes: readonly string[]): Metrics {
  const registry = new Registry();
  const about = <Label extends string>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): Omit<CounterConfiguration<Label>, 'collect'> => ({
    name: `stage_host_${name}`,
    help,
    labelNames,
    registers: [registry],
  });

  new Gauge({
    ...about('runs_active', 'Runs that have not ended, on all replicas together.'),
    async collect() {
      this.set(await store.countActive().catch(() => NaN));
    },
  });
  const requests = new Counter(about('http_requests_total', 'Requests answered.', 'route', 'code'));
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
      ...about('wake_delay_seconds', 'How long after it was due a run was taken up.'),
      buckets: BUCKETS,
    }),
    storeErrors: new Counter(about('store_errors_total', 'Reads and writes that the store failed.')),
    strayErrors: new Counter(about('stray_errors_total', 'Unhandled rejections and uncaught exceptions.')),
    countRequest: (route, code) => requests.inc({ route, code }),
  };
}
