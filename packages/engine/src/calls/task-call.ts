import type { Logger, StageCall, TaskCall, Values } from '@org/core';
import {
  type HttpTransport,
  isSecretName,
  type LogLevel,
  MASK,
  messageOf,
  runWithin,
  type Surroundings,
} from '@org/core/runtime';
import type { Hook } from '../ports/events.ts';
import { userOf } from '../turns/settings.ts';
import { traceHttp } from '../turns/trace-http.ts';
import { type CallSite, idempotencyKeyOf } from './call-site.ts';
import { plainCopy } from './schemas.ts';
import { builtinMembers, cloudProviderOf, lazyMembers, VIEW_READERS, type ViewSource } from './stage-view.ts';

/** A log line must never fail its task, whatever it is given. */
function toLoggable(fields: Values): Values {
  const replace = (key: string, value: unknown): unknown => {
    if (isSecretName(key)) return MASK;
    return value instanceof Error || typeof value === 'bigint' ? String(value) : value;
  };
  try {
    return JSON.parse(JSON.stringify(fields, replace)) as Values;
  } catch (error) {
    return { unloggable: messageOf(error) };
  }
}

function createLogger({ turn, stage, task }: CallSite): Logger {
  const at = (level: LogLevel) => (message: string, fields?: Values) => {
    const place = { stageId: stage.id, stage: stage.name, task: task?.name };
    const content = { message: String(message), fields: fields && toLoggable(fields) };
    turn.runtime.emit(turn.execution.id, { type: 'log', ...place, level, ...content });
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

interface SurroundingsSource {
  readonly site: CallSite;
  readonly hook: Hook;
  readonly controller: AbortController;
  log?: Logger;
  idempotencyKey?: string;
}

const asSurroundings = lazyMembers<SurroundingsSource, Pick<Surroundings, 'signal' | 'log' | 'idempotencyKey'>>({
  signal: (source) => source.controller.signal,
  log: (source) => (source.log ??= createLogger(source.site)),
  idempotencyKey: (source) => (source.idempotencyKey ??= idempotencyKeyOf(source.site, source.hook)),
});

export function createSurroundings(site: CallSite, hook: Hook, controller: AbortController): Surroundings {
  const { clock, random, secrets } = site.turn.runtime;
  const http: HttpTransport = (request) => traceHttp(site.turn, site.stage, site.task?.name, request);
  return asSurroundings({ clock, random, secrets, http }, { site, hook, controller });
}

type CallSource = ViewSource & { readonly surroundings: Surroundings };

const asCall = lazyMembers<CallSource, Omit<StageCall, 'services' | 'clock' | 'random'>>({
  ...VIEW_READERS,
  signal: ({ surroundings }) => surroundings.signal,
  log: ({ surroundings }) => surroundings.log,
  idempotencyKey: ({ surroundings }) => surroundings.idempotencyKey,
  user: ({ site }) => plainCopy(userOf(site.turn, site.stage)),
  cloudProvider: ({ site }) => cloudProviderOf(site),
});

export function createCall(site: CallSite, surroundings: Surroundings): TaskCall {
  const { turn, definition, task, model, attempt = 1 } = site;
  const known = {
    services: turn.runtime.options.wiring.services(definition, task),
    clock: surroundings.clock,
    random: surroundings.random,
    attempt,
    elapsedMs: turn.now - (model?.startTime ?? turn.now),
  };
  return asCall(Object.assign(known, builtinMembers(site)), { site, surroundings });
}

/** Asks a function that takes a call but is no hook, such as `backoff`. Interceptors and events do not see it. */
export function askWithCall<Value>(site: CallSite, ask: (call: TaskCall) => Value): Value {
  const surroundings = createSurroundings(site, 'execute', new AbortController());
  return runWithin(surroundings, () => ask(createCall(site, surroundings)));
}
