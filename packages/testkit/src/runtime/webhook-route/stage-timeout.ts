import type { Stage, Task } from '@org/stage-kit';
import { declared as declaredTask, tryToMillis } from '@org/stage-kit/runtime';

/** How long Orca should wait for a stage. */
export interface StageTimeout {
  readonly millis: number;
  /** The part of that which the stage asks for, by a timeout or by polling without one. */
  readonly declared: number;
  /** The parts whose time is not known before a run. Each was given a day. */
  readonly unknown: readonly string[];
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** For the last call of each task, Orca's polling and a restart of the host. */
const MARGIN = 5 * MINUTE;

const known = (millis: number): StageTimeout => ({ millis, declared: millis, unknown: [] });
const unknown = (what: string): StageTimeout => ({ millis: DAY, declared: 0, unknown: [what] });

function sum(parts: readonly StageTimeout[]): StageTimeout {
  return {
    millis: parts.reduce((total, part) => total + part.millis, 0),
    declared: parts.reduce((total, part) => total + part.declared, 0),
    unknown: parts.flatMap((part) => part.unknown),
  };
}

function timeOfTask({ name, timeout, backoff }: Task): StageTimeout {
  if (timeout === undefined && backoff === undefined) return { ...known(HOUR), declared: 0 };
  if (timeout === undefined) return { ...unknown(`task "${name}" has no timeout`), declared: DAY };
  const millis = tryToMillis(timeout);
  if (millis === undefined) return unknown(`the timeout of task "${name}" is a function`);
  // A timeout is noticed only at the next call, which is up to one backoff later.
  return { ...known(millis + (tryToMillis(backoff) ?? 0)), declared: millis };
}

function timeOfTasks(tasks: Stage['tasks'] = []): StageTimeout {
  if (typeof tasks === 'function') return unknown('its tasks come from a function');
  const times = tasks.map((node) =>
    'loop' in node ? sum([timeOfTasks(node.loop), unknown('it has a loop')]) : timeOfTask(declaredTask(node as Task)),
  );
  return sum(times);
}

function timeOfSynthetic(planned: Stage['before'] = [], others: readonly Stage[]): StageTimeout {
  if (typeof planned === 'function') return unknown('its synthetic stages come from a function');
  const times = ('parallel' in planned ? planned.parallel : planned).map(({ type, context }) => {
    const stage = others.find((each) => each.type === type);
    if (stage) return timeOfStage(stage, others);
    const seconds = type === 'wait' ? Number(context?.waitTime) : NaN;
    return seconds >= 0 ? known(seconds * 1000) : unknown(`it adds a "${type}" stage`);
  });
  if (!('parallel' in planned)) return sum(times);
  const longest = (key: 'millis' | 'declared'): number => Math.max(0, ...times.map((time) => time[key]));
  return { ...sum(times), millis: longest('millis'), declared: longest('declared') };
}

function timeOfStage(stage: Stage, stages: readonly Stage[]): StageTimeout {
  const others = stages.filter((each) => each.type !== stage.type);
  const around = [stage.before, stage.after, stage.onFailure].map((planned) => timeOfSynthetic(planned, others));
  return sum([timeOfTasks(stage.tasks), ...around]);
}

/** A `stageTimeoutMs` by which the stage's own timeouts have all passed. Its synthetic stages are found in `stages`. */
export function stageTimeout(stage: Stage, stages: readonly Stage[] = []): StageTimeout {
  const time = timeOfStage(stage, stages);
  return { ...time, millis: Math.ceil((time.millis + MARGIN) / MINUTE) * MINUTE, unknown: [...new Set(time.unknown)] };
}
