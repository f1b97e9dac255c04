import { type Stage, type StageExecution, type Task, type TaskExecution, UsageError, type Values } from '@org/core';
import type { WiredTask } from '@org/core/runtime';
import { BIND_ARTIFACTS_CLASS, type CallSite, stageSite } from '../calls/call-site.ts';
import { compute } from '../calls/stage-view.ts';
import { bindArtifacts } from '../stages/produced-artifacts.ts';
import { isBuiltin } from '../turns/runtime.ts';
import type { Turn } from '../turns/turn.ts';

/** The tasks behind a stage's `tasks`, for as long as this process holds both the stage and its definition. */
const planned = new WeakMap<TaskExecution[], { definition: Stage; tasks: Task[] }>();

const BIND_ARTIFACTS: Task & { implementingClass: string } = {
  name: 'bindProducedArtifacts',
  implementingClass: BIND_ARTIFACTS_CLASS,
  execute(call) {
    const bound = bindArtifacts(call);
    return { status: 'SUCCEEDED', context: bound, outputs: bound };
  },
};

function wireTasks(site: CallSite): readonly WiredTask[] {
  const { turn, definition } = site;
  const nodes = compute(site, definition.tasks) ?? [];
  if (isBuiltin(definition)) return nodes as WiredTask[];
  const own = turn.runtime.options.wiring.tasks(definition, nodes);
  return site.context.expectedArtifacts == null ? own : [...own, BIND_ARTIFACTS];
}

type Marks = Pick<TaskExecution, 'stageStart' | 'stageEnd' | 'loopStart' | 'loopEnd'>;

function flatten(nodes: readonly WiredTask[], inLoop = false): { task: Task; marks: Marks }[] {
  return nodes.flatMap((node, index) => {
    if ('loop' in node) return flatten(node.loop, true);
    const [first, last] = [index === 0, index === nodes.length - 1];
    const marks = {
      stageStart: first && !inLoop,
      stageEnd: last && !inLoop,
      loopStart: first && inLoop,
      loopEnd: last && inLoop,
    };
    return [{ task: node, marks }];
  });
}

export function planTasks(site: CallSite): void {
  const { turn, stage, definition, context } = site;
  const entries = flatten(wireTasks(site));
  stage.tasks = entries.map(({ task, marks }, index) => ({
    id: String(index + 1),
    name: task.name,
    implementingClass: (task as { implementingClass?: string }).implementingClass ?? `${definition.type}.${task.name}`,
    status: 'NOT_STARTED',
    ...marks,
  }));
  planned.set(stage.tasks, { definition, tasks: entries.map(({ task }) => task) });
  if (typeof definition.tasks === 'function') turn.track(stage, { plannedWith: context });
}

function replan(turn: Turn, stage: StageExecution, context: Values): Task[] {
  return flatten(wireTasks(stageSite(turn, stage, context))).map(({ task }) => task);
}

/** The code of a planned task. After a new release it is found by name, wherever it now stands. */
export function taskOf(turn: Turn, stage: StageExecution, definition: Stage, model: TaskExecution): Task {
  let known = planned.get(stage.tasks);
  if (known?.definition !== definition) {
    known = { definition, tasks: replan(turn, stage, turn.progressOf(stage).plannedWith ?? stage.context) };
    planned.set(stage.tasks, known);
  }
  const inPlace = known.tasks[stage.tasks.indexOf(model)];
  const task = inPlace?.name === model.name ? inPlace : known.tasks.find(({ name }) => name === model.name);
  if (task) return task;
  throw new UsageError(`Stage "${stage.name}" began with a task "${model.name}" that it no longer has. Restart it.`);
}
