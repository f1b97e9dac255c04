import { defineRestClient, defineService, RestError, type RestClientOptions, RetryableError, z } from '@org/stage-kit';

/** The present value of one series. */
export interface Sample {
  /** As PromQL writes it: `up{job="shop"}`. Empty for a scalar, or a sum with no labels. */
  readonly series: string;
  readonly value: number;
}

export interface Prometheus {
  query(promql: string): Promise<Sample[]>;
}

export const Prometheus = defineService<Prometheus>('prometheus.client');

// A value comes as text, because JSON has no NaN or infinity.
const Point = z.tuple([z.number(), z.string().regex(/^(NaN|[-+]Inf|-?\d+(\.\d+)?(e[-+]?\d+)?)$/)]);
const Labels = z.record(z.string(), z.string());

const Result = z.discriminatedUnion('resultType', [
  // A native histogram has no `value`.
  z.object({ resultType: z.literal('vector'), result: z.array(z.object({ metric: Labels, value: Point.optional() })) }),
  z.object({ resultType: z.literal('scalar'), result: Point }),
  z.object({ resultType: z.enum(['matrix', 'string']) }),
]);

const Refusal = z.object({ errorType: z.enum(['bad_data', 'execution']), error: z.string() });

const createClient = defineRestClient({
  query: {
    method: 'GET',
    path: '/api/v1/query',
    query: z.object({ query: z.string() }),
    reply: z.object({ status: z.literal('success'), data: Result, warnings: z.array(z.string()).default([]) }),
  },
});

function nameOf({ __name__: name = '', ...labels }: Record<string, string>): string {
  const pairs = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  return pairs.length === 0 ? name : `${name}{${pairs.join(', ')}}`;
}

function sampleOf(labels: Record<string, string>, point: z.output<typeof Point> | undefined): Sample {
  if (point === undefined) throw new Error('The query returns a histogram. Wrap it in histogram_quantile().');
  return { series: nameOf(labels), value: Number(point[1].replace('Inf', 'Infinity')) };
}

function explain(error: unknown): never {
  const refusal = error instanceof RestError ? Refusal.safeParse(error.body).data : undefined;
  throw refusal ? new Error(`Prometheus refused the query: ${refusal.error}`, { cause: error }) : error;
}

export function connect(options: RestClientOptions): Prometheus {
  const client = createClient(options);
  return {
    async query(promql) {
      const { data, warnings } = await client.query({ query: { query: promql } }).catch(explain);
      // A warning comes with whatever data could be collected. Prometheus 2 also lists mere hints among them.
      const gaps = warnings.filter((warning) => !warning.startsWith('PromQL info:'));
      if (gaps.length > 0) throw new RetryableError(`Prometheus returned partial data: ${gaps.join('; ')}`);
      if (data.resultType === 'vector') return data.result.map(({ metric, value }) => sampleOf(metric, value));
      if (data.resultType === 'scalar') return [sampleOf({}, data.result)];
      throw new Error(`The query returns a ${data.resultType}, but the gate needs an instant vector or a scalar.`);
    },
  };
}
