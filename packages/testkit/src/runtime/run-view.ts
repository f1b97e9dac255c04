import type { EngineEvent, EventOf } from '@org/engine';
import { copyJson, stringifyJson, toPlain } from '@org/expression';
import { type Execution, isComplete, isFailure, type StageExecution, UsageError, type Values } from '@org/stage-kit';
import { didYouMean, type Secrets } from '@org/stage-kit/runtime';
import { readBody } from './http/replies.ts';
import type { RecordedRequest, Run, RunFailure, StageRun } from './run.ts';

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
  // The error of a stage's own hook ends nothing, and so is reported nowhere else.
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

/** A run as the engine holds it: boxed, unmasked and perhaps still changing. */
export interface RunState {
  /** The run's own execution, and then its children. */
  readonly executions: () => readonly [Execution, ...Execution[]];
  readonly events: readonly EngineEvent[];
  readonly now: () => number;
  readonly notes: () => readonly string[];
  readonly startTime: number;
  readonly stageId: string | undefined;
  readonly secrets: Secrets;
}

function findStage(executions: readonly Execution[], name: string): StageExecution {
  for (const { stages } of executions) {
    const stage = stages.find((each) => each.name === name) ?? stages.find((each) => each.refId === name);
    if (stage) return stage;
  }
  const names = executions.flatMap(({ stages }) => stages.map((stage) => stage.name));
  throw new UsageError(`The run has no stage "${name}".${didYouMean(name, names)}`);
}

function mergedOutputs({ id, stages }: Execution, events: readonly EngineEvent[]): Values {
  const ended = eventsOf(events, 'stageEnded').filter((event) => event.executionId === id);
  const turns = new Map(ended.map((event, index) => [event.stageId, index]));
  const inOrder = stages.toSorted(
    (one, other) => (turns.get(one.id) ?? ended.length) - (turns.get(other.id) ?? ended.length),
  );
  return Object.fromEntries(inOrder.flatMap((stage) => Object.entries(stage.outputs)));
}

/** A run whose every field is read from the state when it is asked for. */
export function viewOf(state: RunState): Run {
  const { executions, events, startTime, stageId, secrets } = state;
  const show = <Value>(value: Value): Value => secrets.mask(toPlain(copyJson(value)));
  const execution = (): Execution => executions()[0];
  const underTest = (): StageExecution | undefined => execution().stages.find((stage) => stage.id === stageId);
  const view: Run = {
    startTime,
    events,
    get status() {
      return (underTest() ?? execution()).status;
    },
    get outputs() {
      return show(underTest()?.outputs ?? mergedOutputs(execution(), events));
    },
    get error() {
      const failures = [...failuresIn(events).values()];
      return failures.find((failure) => failure.usage) ?? failures[0];
    },
    get durationMs() {
      const { status, endTime } = underTest() ?? execution();
      const lastEnd = (): number | undefined => eventsOf(events, 'executionEnded').at(-1)?.at;
      return ((isComplete(status) ? (endTime ?? lastEnd()) : undefined) ?? state.now()) - startTime;
    },
    get execution() {
      return show(execution());
    },
    get calls() {
      return eventsOf(events, 'call');
    },
    get logs() {
      return eventsOf(events, 'log');
    },
    get warnings() {
      return eventsOf(events, 'warning');
    },
    get requests() {
      return requestsIn(events, startTime);
    },
    get stubbed() {
      return [...new Set(eventsOf(events, 'stageStarted').flatMap((event) => (event.stubbed ? event.stage : [])))];
    },
    get notes() {
      return secrets.mask([...state.notes()]);
    },
    stage: (name) => show(findStage(executions(), name)),
    toOrcaJson: ({ indent } = {}) => stringifyJson(secrets.mask(execution()), { indent, omitNulls: true }),
  };
  // Otherwise `console.log(run)` would show a list of getters.
  Object.defineProperty(view, Symbol.for('nodejs.util.inspect.custom'), { value: () => ({ ...view }) });
  const context = (): StageRun['context'] => show(underTest()?.context ?? {});
  return stageId === undefined
    ? view
    : Object.defineProperty(view, 'context', { enumerable: true, configurable: true, get: context });
}

/** The run as it is now, which stays so if it goes on. */
export function snapshotOf(state: RunState): Run {
  const [executions, now, notes] = [copyJson(state.executions()), state.now(), state.notes()];
  const view = viewOf({
    ...state,
    executions: () => executions,
    now: () => now,
    notes: () => notes,
    events: [...state.events],
  });
  // Most readers want few of the fields, so each is worked out once, when it is first asked for.
  for (const [key, { get: read }] of Object.entries(Object.getOwnPropertyDescriptors(view))) {
    const keep = (): unknown => Reflect.get(Object.defineProperty(view, key, { value: read?.() }), key);
    if (read) Object.defineProperty(view, key, { get: keep });
  }
  return view;
}

export function isRun(value: unknown): value is Run {
  return typeof (value as Partial<Run> | null | undefined)?.toOrcaJson === 'function';
}
