import type { ConfigSource } from '../config/config-source.ts';
import { resolveConfig } from '../config/resolve-config.ts';
import type { Declarations } from '../contracts/declarations.ts';
import type { ExpressionFunction, Plugin, PluginSource } from '../contracts/plugin.ts';
import type { Stage } from '../contracts/stage.ts';
import type { Task, TaskNode } from '../contracts/task.ts';
import { checkStage, checkTask, checkTaskNodes } from '../define/checks.ts';
import { messageOf, UsageError } from '../errors.ts';
import type { Values } from '../model/execution.ts';
import { Http } from '../surroundings/http.ts';
import type { ServiceId } from '../surroundings/service.ts';
import { currentSurroundings } from '../surroundings/surroundings.ts';
import { createSecrets, type Secrets } from '../values/secrets.ts';
import { createInjector, type Injector } from './injector.ts';
import { declaredStages, toPlugin } from './plugin-sources.ts';

export interface WiringOptions {
  readonly config?: readonly ConfigSource[];
  /** Services that replace the plugins' own bindings, or supply missing ones. */
  readonly services?: Iterable<readonly [ServiceId, unknown]>;
  readonly secrets?: Secrets;
}

/** A stage's task with its class constructed, or a loop of them. */
export type WiredTask = Task | { readonly loop: readonly WiredTask[] };

/** Plugins, configured and bound in one container. */
export interface Wiring {
  /** The types of the stages that can run. */
  readonly stageTypes: readonly string[];
  /** Expression functions by namespace, then by name. */
  readonly functions: Readonly<Record<string, Readonly<Record<string, ExpressionFunction>>>>;
  /** Holds the config's secrets. */
  readonly secrets: Secrets;
  /** The stage of a type, or `undefined` when no plugin has one. Throws, saying why, when its plugin is off. */
  stage(type: string): Stage | undefined;
  /** Checks a list of the stage's tasks, and constructs the classes in it. */
  tasks(stage: Stage, nodes: readonly TaskNode[]): WiredTask[];
  /** The services that a stage, or one of its tasks, asks for. */
  services(stage: Stage, task?: Task): Values;
}

function bindServices(plugin: Plugin<never>, config: unknown, injector: Injector, secrets: Secrets): void {
  try {
    plugin.services?.(injector.bind, config as never);
  } catch (error) {
    const cause = secrets.maskText(messageOf(error));
    throw new UsageError(`Plugin "${plugin.id}" could not bind its services: ${cause}`, { cause: error });
  }
}

function createResolvers(injector: Injector): Pick<Wiring, 'tasks' | 'services'> {
  const resolved = new WeakMap<NonNullable<Declarations['services']>, Values>();

  function services(stage: Stage, task?: Task): Values {
    const ids = task?.services ?? stage.services;
    if (ids === undefined) return {};
    let found = resolved.get(ids);
    if (found === undefined) {
      const neededBy = task?.services ? `Task "${task.name}" of stage "${stage.type}"` : `Stage "${stage.type}"`;
      found = Object.fromEntries(Object.entries(ids).map(([name, id]) => [name, injector.get(id, neededBy)]));
      resolved.set(ids, Object.freeze(found));
    }
    return found;
  }

  function tasks(stage: Stage, nodes: readonly TaskNode[]): WiredTask[] {
    checkTaskNodes(nodes, `Stage "${stage.type}"`);
    return nodes.map((node) => {
      if ('loop' in node) return { loop: tasks(stage, node.loop) };
      const task = injector.construct(node as Task, `Stage "${stage.type}"`);
      if (task !== node) checkTask(task, `Stage "${stage.type}": the class ${(node as Task).name}`);
      services(stage, task);
      return task;
    });
  }

  return { tasks, services };
}

function refuseRepeats(names: readonly string[], what: string): void {
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new UsageError(`Two ${what} "${repeated}". Rename one, or load only one.`);
}

/** Configures plugins and binds them in a new container. Whatever is missing is reported now, not during a run. */
export function wirePlugins(sources: readonly PluginSource[], options: WiringOptions = {}): Wiring {
  const { secrets = createSecrets() } = options;
  const plugins = [...new Set(sources)].map(toPlugin);
  const types = plugins.flatMap(declaredStages).map((stage) => stage.type);
  refuseRepeats(types, 'stages have the type');
  refuseRepeats(
    plugins.map((plugin) => plugin.id),
    'plugins have the id',
  );

  const configs = resolveConfig(plugins, options.config ?? [], secrets);
  const injector = createInjector();
  injector.bind(Http).toConstantValue(async (request) => {
    const surroundings = currentSurroundings();
    if (!surroundings) throw new UsageError('The Http service works only inside a task or a hook.');
    return surroundings.http(request);
  });

  const offBecause = new Map<string, string>();
  const enabled = plugins.filter((plugin) => {
    const found = configs.get(plugin.id);
    if (found === undefined || 'config' in found) {
      bindServices(plugin, found?.config, injector, secrets);
      return true;
    }
    for (const { type } of declaredStages(plugin)) {
      offBecause.set(type, `Stage "${type}" needs the plugin "${plugin.id}", which is off: ${found.offBecause}`);
    }
    return false;
  });
  for (const [id, service] of options.services ?? []) injector.replace(id, service);

  const resolvers = createResolvers(injector);
  const stages = new Map<string, Stage>();
  const functions: Record<string, Record<string, ExpressionFunction>> = {};
  for (const plugin of enabled) {
    const neededBy = `Plugin "${plugin.id}"`;
    for (const definition of plugin.stages) {
      const stage = injector.construct(definition, neededBy) as Stage;
      checkStage(stage);
      resolvers.services(stage);
      if (Array.isArray(stage.tasks)) resolvers.tasks(stage, stage.tasks);
      stages.set(stage.type, stage);
    }
    if (plugin.functions === undefined) continue;
    const constructed = Object.entries(plugin.functions).map(([name, each]) => [
      name,
      injector.construct(each, neededBy),
    ]);
    functions[namespaceOf(plugin)] = Object.fromEntries(constructed);
  }

  function stage(type: string): Stage | undefined {
    const reason = offBecause.get(type);
    if (reason !== undefined) throw new UsageError(reason);
    return stages.get(type);
  }

  return { ...resolvers, stageTypes: [...stages.keys()], functions, secrets, stage };
}

/** The prefix of a plugin's expression functions. A name there has no `-` or `.`, so `a-b` becomes `aB`. */
export function namespaceOf(plugin: Plugin<never>): string {
  return plugin.id.replace(/[.-]+(.?)/g, (_separator, letter: string) => letter.toUpperCase());
}
