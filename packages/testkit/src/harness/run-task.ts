import type { EventOf } from '@org/engine';
import { type PluginSource, type Stage, type StageView, type Task, UsageError, type Values } from '@org/stage-kit';
import { declared, didYouMean, type WiredTask, type Wiring } from '@org/stage-kit/runtime';
import type { StageOptions } from '../runtime/options.ts';
import type { StageRun, TaskRun } from '../runtime/run.ts';
import type { Session } from '../runtime/session.ts';
import { stageSession, type StageSource } from './run-stage.ts';

type TaskClass = new (...dependencies: never[]) => { readonly name: string };

function flatten(nodes: readonly WiredTask[]): Task[] {
  return nodes.flatMap((node) => ('loop' in node ? flatten(node.loop) : node));
}

/** The stage with its schemas and services, and one task alone. */
function narrow(stage: Stage, name: string, wiring: Wiring): Stage {
  const { type, input, context, outputs, services, cloudProvider } = stage;
  const tasks = (view: StageView): Task[] => {
    const all = flatten(
      wiring.tasks(stage, typeof stage.tasks === 'function' ? stage.tasks(view) : (stage.tasks ?? [])),
    );
    const task = all.find((each) => each.name === name);
    if (task) return [task];
    const names = all.map((each) => each.name);
    throw new UsageError(
      `Stage "${type}" has no task "${name}".${didYouMean(name, names) || ` It has ${names.join(', ')}.`}`,
    );
  };
  return { type, input, context, outputs, services, cloudProvider, tasks };
}

async function callOnce(source: PluginSource | string, name: string, options: StageOptions): Promise<TaskRun> {
  let narrowed: Stage | undefined;
  const session: Session = await stageSession(source, options, {
    resolveStage: (stage, found) =>
      found && stage.id === session.stageId ? (narrowed ??= narrow(found, name, session.wiring)) : found,
  });
  let call: EventOf<'call'> | undefined;
  do call = await session.run.step();
  while (call !== undefined && call.hook !== 'execute');

  const run = session.snapshot() as StageRun;
  if (call === undefined) {
    if (run.error?.usage) throw new UsageError(run.error.message);
    return { ...run, message: undefined };
  }
  const { stage, task, error, message, status = error?.retryable ? 'RUNNING' : 'TERMINAL' } = call;
  const thrown = error && { message: error.message, stage, task, site: error.site, usage: error.usage };
  return { ...run, status, message, error: thrown };
}

/**
 * Calls one task once, through the engine. `context` holds the stage's settings and what earlier calls stored.
 *
 * @example
 * const call = await runTask(countdown, 'tick', { context: { left: 1 } });
 * expect(call).toMatchObject({ status: 'RUNNING', context: { left: 0 } });
 */
export function runTask<Input = Values, Context = Values, Outputs = Values, Services = Values>(
  stage: StageSource<Input, Context, Outputs, Services>,
  task: string,
  options?: StageOptions<NoInfer<Input>>,
): Promise<TaskRun<Outputs, Context>>;
/** Calls a task that stands alone, from `defineTask` or as a class, once. */
export function runTask<Input = Values, Context = Values, Outputs = Values, Services = Values>(
  task: Task<Input, Context, Outputs, Services> | TaskClass,
  options?: StageOptions<NoInfer<Input>>,
): Promise<TaskRun<Outputs, Context>>;
export async function runTask(
  subject: unknown,
  second: string | StageOptions = {},
  options: StageOptions = {},
): Promise<TaskRun> {
  if (typeof second === 'string') return callOnce(subject as PluginSource, second, options);
  const task = declared(subject as Task);
  if (typeof task?.execute !== 'function') {
    throw new UsageError("runTask takes a task, or a stage and the name of one of its tasks: runTask(stage, 'name').");
  }
  const stage: Stage = { type: 'task', tasks: [subject as Task] };
  return callOnce(stage, task.name, second);
}
