import type { EngineEvent } from '@org/engine';
import type { Values } from '@org/stage-kit';
import { eventsOf, failuresIn, requestsIn } from '../../runtime/run-view.ts';
import type { Run, StageRun } from '../../runtime/run.ts';
import type { Expectations } from '../../scenarios/scenario.ts';

/** An event as it arrived. `key` is that of the run, for an event in the host. */
export interface Heard {
  readonly event: EngineEvent;
  readonly key?: string;
}

const NOTE =
  'Orca polled the host, so expected times and warnings, and the context of a hosted stage, were not checked.';

/** Puts each hosted stage below the webhook stage that started it. The host's executions have no place of their own. */
function mergeEvents(heard: readonly Heard[]): EngineEvent[] {
  const inOrca = eventsOf(
    heard.flatMap(({ event, key }) => (key === undefined ? event : [])),
    'stageStarted',
  );
  const parents = new Map<string, string>();
  const requestIds = new Map<string, number>();

  function place({ event, key }: Heard, index: number): EngineEvent[] {
    if (key === undefined) return [event];
    if (event.type === 'command' || event.type === 'stageNotStarted' || !('stageId' in event)) return [];
    const caller = inOrca.find(({ stageId }) => key.includes(`-${stageId}-`))?.stageId;
    if (event.stageId === undefined || caller === undefined) return [];
    if (!parents.has(key)) parents.set(key, event.stageId);
    // One id for all the runs of a stage, so that a restart undoes an earlier failure.
    const idOf = (id: string): string => (id === parents.get(key) ? `${caller} hosted` : id);
    const placed = { ...event, stageId: idOf(event.stageId) };
    if (placed.type === 'stageStarted') {
      placed.parentStageId = placed.parentStageId ? idOf(placed.parentStageId) : caller;
      placed.stageType += ', in the host';
    }
    if ('requestId' in placed) {
      // The host counts requests from 1 each time that it takes a run up, and Orca has those numbers too.
      const name = `${key} ${placed.requestId}`;
      if (placed.type === 'request') requestIds.set(name, -index);
      placed.requestId = requestIds.get(name) ?? 0;
    }
    return [placed];
  }
  return heard.flatMap(place).sort((one, other) => one.at - other.at);
}

function hostedOutputs({ context }: StageRun): Values {
  const webhook = context.webhook as { monitor?: { body?: { outputs?: Values } } } | undefined;
  return webhook?.monitor?.body?.outputs ?? {};
}

/** Orca's run, with what happened in the host among its events. Its execution stays as Orca would have it. */
export function seenFromBothEnds(inOrca: Run, heard: readonly Heard[], hostUrl: string): Run {
  const events = mergeEvents(heard);
  const failures = [...failuresIn(events).values()];
  return {
    ...inOrca,
    events,
    outputs: 'context' in inOrca ? hostedOutputs(inOrca as StageRun) : inOrca.outputs,
    error: failures.find((failure) => failure.usage) ?? failures[0],
    calls: eventsOf(events, 'call'),
    logs: eventsOf(events, 'log'),
    warnings: eventsOf(events, 'warning'),
    requests: requestsIn(events, inOrca.startTime).filter(({ url }) => !url.startsWith(`${hostUrl}/`)),
    notes: [...inOrca.notes, NOTE],
  };
}

/** What a scenario can still expect when Orca sees its stage only through polls. */
export function stillExpected({ status, error, outputs, requests, stages = {} }: Expectations = {}): Expectations {
  const untimed = Object.entries(stages).map(([name, expected]) => [
    name,
    typeof expected === 'string' ? expected : { ...expected, startsAt: undefined, duration: undefined },
  ]);
  return { status, error, outputs, requests, stages: Object.fromEntries(untimed) };
}
