import { type StageExecution, StageKitError, type Values } from '@org/core';
import type { HttpTransport } from '@org/core/runtime';
import { createScope, type Scope, type ScopeOptions } from '@org/expression';
import type { EngineOptions } from '../ports/engine.ts';
import { userOf } from '../turns/settings.ts';
import { traceHttp } from '../turns/trace-http.ts';
import type { Turn } from '../turns/turn.ts';
import { warn } from '../turns/warnings.ts';

type Sources = Pick<EngineOptions, 'wiring' | 'clock' | 'random' | 'http' | 'expressions'>;

/** What expressions can reach beyond their execution: time, chance, plugins' functions and the network. */
export function expressionEnvironment(
  { wiring, clock, random, http, expressions }: Sources,
  onRestricted?: (message: string) => void,
): ScopeOptions {
  const { timeZone, lookups, checkUrl } = expressions || {};

  async function fetchText(send: HttpTransport, url: string): Promise<string> {
    const warning = checkUrl?.(url);
    if (warning !== undefined) onRestricted?.(warning);
    const { status, body } = await send({ method: 'GET', url, headers: {} });
    if (status < 200 || status > 299) throw new StageKitError(`GET ${url} returned ${status}.`);
    return body;
  }

  return {
    now: () => clock.now(),
    random: random && (() => random.next()),
    fetch: http && ((url) => fetchText(http, url)),
    functions: wiring.functions,
    timeZone,
    lookups,
  };
}

export interface ScopeDetails extends Pick<ScopeOptions, 'currentStage'> {
  readonly context?: Values;
  readonly variables?: Values;
  /** Orca acts as the pipeline's user in some handlers only. In the others, `#currentUser()` is anonymous. */
  readonly authenticated?: boolean;
  /** Leaves the network and the run's randomness alone. */
  readonly withoutEffects?: boolean;
  /** Called in place of reading the time or randomness. */
  readonly onEffect?: () => void;
}

/** The scope of a stage. It finds other stages through the engine's indexes, and so costs the same in any pipeline. */
export function scopeOf(turn: Turn, stage: StageExecution, details: ScopeDetails = {}): Scope {
  const { options } = turn.runtime;
  const { context, variables, authenticated, currentStage, withoutEffects, onEffect } = details;
  const http: HttpTransport = (request) => traceHttp(turn, stage, undefined, request);
  const { wiring, clock, random, expressions } = options;
  const effects = withoutEffects ? {} : { random, http };
  const markEffect = (): number => {
    onEffect?.();
    return 0;
  };
  return createScope({
    ...expressionEnvironment({ wiring, clock, expressions, ...effects }, (message) =>
      warn(turn, stage, 'restricted-url', message),
    ),
    ...(onEffect && { now: markEffect, random: markEffect }),
    execution: turn.execution,
    stage,
    context,
    variables,
    currentStage,
    user: authenticated ? userOf(turn, stage)?.user : undefined,
    index: {
      stage: (idOrName) => turn.graph.byId(idOrName) ?? turn.graph.byName(idOrName),
      stageByRefId: (refId) => turn.graph.byRefId(refId),
      inherited: (key, of = stage) => turn.ancestry.owner(of as StageExecution, key),
    },
  });
}
