import type { z } from 'zod';
import type { Parsed, Stored, TypedDeclarations } from '../contracts/declarations.ts';
import type { Plugin } from '../contracts/plugin.ts';
import type { Stage, StageBehavior } from '../contracts/stage.ts';
import type { DefinedTask, Task, TaskBehavior } from '../contracts/task.ts';
import { checkPlugin, checkStage, checkTask } from './checks.ts';

/**
 * Declares a stage. Its tasks and hooks get their types from its schemas and services.
 *
 * @example
 * export default defineStage({
 *   type: 'greet',
 *   input: z.object({ who: z.string() }),
 *   tasks: [{ name: 'greet', execute: ({ input }) => TaskResult.succeeded({ outputs: { text: `Hi ${input.who}` } }) }],
 * });
 */
export function defineStage<
  Input extends z.ZodType | undefined = undefined,
  Context extends z.ZodObject | undefined = undefined,
  Outputs extends z.ZodObject | undefined = undefined,
  Services = object,
>(
  stage: TypedDeclarations<Input, Context, Outputs, Services> &
    NoInfer<StageBehavior<Parsed<Input>, Stored<Context>, Parsed<Outputs>, Services>>,
): Stage<Parsed<Input>, Stored<Context>, Parsed<Outputs>, Services> {
  checkStage(stage);
  return stage;
}

/** Declares a task apart from any stage, with schemas and services of its own. */
export function defineTask<
  Input extends z.ZodType | undefined = undefined,
  Context extends z.ZodObject | undefined = undefined,
  Outputs extends z.ZodObject | undefined = undefined,
  Services = object,
>(
  task: TypedDeclarations<Input, Context, Outputs, Services> &
    NoInfer<TaskBehavior<Parsed<Input>, Stored<Context>, Parsed<Outputs>, Services>>,
): Task<Parsed<Input>, Stored<Context>, Parsed<Outputs>, Services> & DefinedTask {
  checkTask(task);
  return task as never;
}

/**
 * Declares a plugin.
 *
 * @example
 * export default definePlugin({
 *   id: 'tickets',
 *   config: z.object({ baseUrl: z.url() }),
 *   enabledBy: 'baseUrl',
 *   services: (bind, config) => bind(Tickets).toConstantValue(ticketClient(config)),
 *   stages: [openTicket],
 * });
 */
export function definePlugin<Config extends z.ZodType | undefined = undefined>(
  plugin: Omit<Plugin<Parsed<Config>>, 'config' | 'enabledBy'> & {
    readonly config?: Config;
    readonly enabledBy?: keyof Parsed<Config> & string;
  },
): Plugin<Parsed<Config>> {
  checkPlugin(plugin);
  return plugin;
}
