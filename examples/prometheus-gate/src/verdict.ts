import type { Sample } from './prometheus.ts';

export interface Bounds {
  readonly min?: number;
  readonly max?: number;
}

export type Verdict = { readonly kind: 'within' } | { readonly kind: 'outside' | 'noData'; readonly reason: string };

function show({ series, value }: Sample): string {
  return `${series || 'The query'} is ${value}`;
}

/** Holds every series to the bounds. One that is outside them outweighs another that has no data. */
export function judge(samples: readonly Sample[], { min = -Infinity, max = Infinity }: Bounds): Verdict {
  for (const sample of samples) {
    if (sample.value < min) return { kind: 'outside', reason: `${show(sample)}, below the minimum of ${min}.` };
    if (sample.value > max) return { kind: 'outside', reason: `${show(sample)}, above the maximum of ${max}.` };
  }
  if (samples.length === 0) return { kind: 'noData', reason: 'The query returns no data.' };

  // NaN is neither above nor below anything. It is what a ratio is when there is no traffic.
  const unknown = samples.find(({ value }) => Number.isNaN(value));
  return unknown ? { kind: 'noData', reason: `${show(unknown)}, which counts as no data.` } : { kind: 'within' };
}
