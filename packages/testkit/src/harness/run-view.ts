import type { EngineEvent } from '@org/engine';
import { copyJson, stringifyJson, toPlain } from '@org/expression';
import { type Execution, isComplete, type StageExecution, UsageError, type Values } from '@org/stage-kit';
import { didYouMean, type Secrets } from '@org/stage-kit/runtime';
import { eventsOf, failuresIn, requestsIn } from './run-records.ts';
import type { Run, StageRun } from './run.ts';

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
