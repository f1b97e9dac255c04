import type { Logger, TaskCall } from '@org/core';
import { runWithin, type Surroundings } from '@org/core/runtime';
import type { Hook } from '../events/events.ts';
import { userOf } from '../graph/settings.ts';
import type { CallSite } from './call-site.ts';
import { idempotencyKeyOf } from './idempotency-key.ts';
import { plainCopy } from './plain-copy.ts';
import { cloudProviderOf, createView } from './stage-view.ts';
import { createLogger, traceHttp } from './tracing.ts';

export function createSurroundings(site: CallSite, hook: Hook, controller: AbortController): Surroundings {
  const { clock, random, secrets } = site.turn.runtime;
  let log: Logger | undefined;
  let idempotencyKey: string | undefined;
  return {
    clock,
    random,
    secrets,
    http: (request) => traceHttp(site.turn, site.stage, site.task?.name, request),
    get signal() {
      return controller.signal;
    },
    get log() {
      return (log ??= createLogger(site));
    },
    get idempotencyKey() {
      return (idempotencyKey ??= idempotencyKeyOf(site, hook));
    },
  };
}

const SOURCE = Symbol('source');

interface Sourced {
  [SOURCE]: { site: CallSite; surroundings: Surroundings };
}

function lazy(read: (source: Sourced[typeof SOURCE]) => unknown): PropertyDescriptor {
  return {
    enumerable: true,
    get(this: Sourced) {
      return read(this[SOURCE]);
    },
  };
}

/** Own properties, so that a call survives `{ ...call }`. */
const LAZY_MEMBERS: PropertyDescriptorMap = {
  signal: lazy(({ surroundings }) => surroundings.signal),
  log: lazy(({ surroundings }) => surroundings.log),
  idempotencyKey: lazy(({ surroundings }) => surroundings.idempotencyKey),
  user: lazy(({ site }) => plainCopy(userOf(site.turn, site.stage))),
  cloudProvider: lazy(({ site }) => cloudProviderOf(site)),
};

export function createCall(site: CallSite, surroundings: Surroundings): TaskCall {
  const { turn, definition, task, model, attempt = 1 } = site;
  const call = Object.assign(createView(site), {
    [SOURCE]: { site, surroundings },
    services: turn.runtime.options.wiring.services(definition, task),
    clock: surroundings.clock,
    random: surroundings.random,
    attempt,
    elapsedMs: turn.now - (model?.startTime ?? turn.now),
  });
  return Object.defineProperties(call, LAZY_MEMBERS) as unknown as TaskCall;
}

/** Asks a function that takes a call but is no hook, such as `backoff`. Interceptors and events do not see it. */
export function askWithCall<Answer>(site: CallSite, ask: (call: TaskCall) => Answer): Answer {
  const surroundings = createSurroundings(site, 'execute', new AbortController());
  return runWithin(surroundings, () => ask(createCall(site, surroundings)));
}
