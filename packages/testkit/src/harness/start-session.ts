import { type Launch, launchPipeline } from '@org/engine';
import type { Execution, PluginSource, Trigger, Values } from '@org/stage-kit';
import { declaredStages, isValues, toPlugin } from '@org/stage-kit/runtime';
import { checkStandIns, withProperties } from '../stubs/index.ts';
import { createControls, scheduleEvents } from './controls.ts';
import { loadPlugins } from './load-plugins.ts';
import type { Observers, PipelineSetup, Setup } from './options.ts';
import { eventsOf } from './run-records.ts';
import { type RunState, snapshotOf, viewOf } from './run-view.ts';
import type { RunHooks, Session } from './session.ts';
import { SetupError } from './setup-error.ts';
import { createWorld, type World } from './world.ts';

/** What to launch, once the plugins are loaded. */
export interface Subject {
  readonly pipeline: Values;
  /** What reading the pipeline had to say. */
  readonly notes?: readonly string[];
  /** What the options' own trigger is laid over. */
  readonly trigger?: Trigger;
  /** Changes the launched execution before it starts, and gives the id of the stage under test. */
  readonly arrange?: (execution: Execution) => string;
}

type Options = Setup & PipelineSetup & Observers;

function launch(subject: Subject, options: Options, { simulation, wiring, http, expressions }: World): Promise<Launch> {
  const given = { type: 'manual', ...subject.trigger, ...options.trigger };
  const parameters = { ...subject.trigger?.parameters, ...options.trigger?.parameters, ...options.parameters };
  const { clock, random, newId } = simulation;
  const onPipelines = options.plainPath === false ? 'resolve' : 'assume';
  return launchPipeline(subject.pipeline, {
    wiring,
    clock,
    random,
    http,
    expressions,
    newId,
    id: options.executionId ?? newId(),
    trigger: withProperties({ ...given, parameters }),
    artifacts: subject.arrange ? 'ignore' : (options.artifacts ?? onPipelines),
  });
}

function checkNames(options: Options, executions: readonly Execution[], { children }: World): void {
  const inChildren = [...children.values()].flatMap(({ stages }) =>
    Array.isArray(stages) ? stages.filter(isValues) : [],
  );
  const stages = [
    ...executions.flatMap((execution) => execution.stages),
    ...inChildren.map((stage) => ({
      name: String(stage.name),
      type: String(stage.type),
      refId: String(stage.refId),
      context: stage,
    })),
  ];
  const [mistake] = checkStandIns(options, stages);
  if (mistake) throw new SetupError(mistake.path, mistake.message);
}

function addsStages(plugins: readonly PluginSource[]): boolean {
  return plugins
    .map(toPlugin)
    .flatMap(declaredStages)
    .some((stage) => stage.before ?? stage.after ?? stage.onFailure);
}

/** Sets a run up. `sources` are the plugins that it needs beside those of its options, and come first in `plugins`. */
export async function startSession(
  sources: readonly (PluginSource | string)[],
  subjectOf: (plugins: readonly PluginSource[]) => Subject,
  options: Options,
  hooks: RunHooks,
): Promise<Session> {
  const allSources = [...sources, ...(options.plugins ?? [])];
  const plugins = await loadPlugins(allSources);
  const subject = subjectOf(plugins);
  const world = createWorld(plugins, options, hooks, () => session);
  const { simulation } = world;
  const launched = await launch(subject, options, world);
  const stageId = subject.arrange?.(launched.execution);
  const executionId = launched.execution.id;
  // The names of synthetic stages are known only once they have been added.
  const checksLate = addsStages(plugins);
  if (!checksLate) checkNames(options, [launched.execution], world);
  await simulation.engine.start(launched.execution, launched);

  const childIds = (): string[] =>
    world.children.size === 0 ? [] : eventsOf(simulation.events, 'executionStarted').map((event) => event.executionId);
  const state: RunState = {
    executions: () => [
      simulation.execution(executionId),
      ...[...new Set(childIds())].filter((id) => id !== executionId).map((id) => simulation.execution(id)),
    ],
    events: simulation.events,
    now: () => simulation.clock.now(),
    notes: () => [...(subject.notes ?? []), ...launched.notes, ...world.notes],
    startTime: simulation.startTime,
    stageId,
    secrets: world.wiring.secrets,
  };
  const view = viewOf(state);
  const conclude = (): ReturnType<Session['snapshot']> => {
    if (checksLate) checkNames(options, state.executions(), world);
    return snapshotOf(state);
  };
  const controlled = { simulation, executionId, stageId, view, stopAt: options.stopAt, conclude };
  scheduleEvents(controlled, options.events);

  const session = {
    run: Object.assign(view, createControls(controlled)),
    simulation,
    executionId,
    stageId,
    pipeline: subject.pipeline,
    wiring: world.wiring,
    snapshot: () => snapshotOf(state),
    async rewire() {
      session.wiring = world.wire(await loadPlugins(allSources, { fresh: true }));
      simulation.rewire(session.wiring);
    },
  } satisfies Session;
  return session;
}
