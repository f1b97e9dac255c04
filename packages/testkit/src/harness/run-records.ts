import type { EngineEvent, EventOf } from '@org/engine';
import { isFailure } from '@org/stage-kit';
import { readBody } from '../http/bodies.ts';
import type { RecordedRequest, RunFailure } from './run.ts';

type Ending = EventOf<'taskEnded' | 'stageEnded' | 'call'>;

export function eventsOf<Type extends EngineEvent['type']>(
  events: readonly EngineEvent[],
  type: Type,
): EventOf<Type>[] {
  return events.filter((event): event is EventOf<Type> => event.type === type);
}

/** Each request with what came of it. */
export function requestsIn(events: readonly EngineEvent[], startTime: number): RecordedRequest[] {
  const requests: RecordedRequest[] = [];
  const byId = new Map<number, RecordedRequest>();
  for (const event of events) {
    if (event.type === 'request') {
      const { stage, task, method, url, headers } = event;
      const request = {
        atMs: event.at - startTime,
        stage,
        task,
        method,
        url,
        headers,
        body: readBody(event.body, headers),
      };
      requests.push(request);
      byId.set(event.requestId, request);
    } else if (event.type === 'reply') {
      const reply = { status: event.status, headers: event.headers, body: readBody(event.body, event.headers) };
      Object.assign(byId.get(event.requestId) ?? {}, { reply });
    } else if (event.type === 'requestFailed') {
      Object.assign(byId.get(event.requestId) ?? {}, { error: event.failure ?? 'other' });
    }
  }
  return requests;
}

function isFailing(event: EngineEvent): event is Ending {
  if (event.type === 'taskEnded' || event.type === 'stageEnded')
    return event.error !== undefined || isFailure(event.status);
  // The error of a stage's own hook ends nothing, and so is told nowhere else.
  return event.type === 'call' && event.task === undefined && event.error !== undefined;
}

function toFailure(event: Ending): RunFailure {
  const { stage, error } = event;
  const task = 'task' in event ? event.task : undefined;
  const reason = 'reason' in event ? event.reason : undefined;
  const message = error?.message ?? reason ?? `Stage "${stage}" ended as ${event.status}.`;
  return { message, stage, task, site: error?.site, usage: error?.usage ?? false };
}

/** The failures that no restart has undone, by stage id, in order. */
export function failuresIn(events: readonly EngineEvent[]): Map<string, RunFailure> {
  const failures = new Map<string, RunFailure>();
  for (const event of events) {
    if (event.type === 'stageStarted') failures.delete(event.stageId);
    if (!isFailing(event)) continue;
    const earlier = failures.get(event.stageId);
    // A mistake in the test, such as an unmocked request in a cancel hook, must not hide behind an expected failure.
    if (earlier === undefined || (event.error?.usage && !earlier.usage)) failures.set(event.stageId, toFailure(event));
  }
  return failures;
}
