import {
  artifactsOf,
  builtinStages,
  type Delivery,
  type EngineOptions,
  type Launch,
  launchPipeline,
  type WarningKind,
  whyRefused,
} from '@org/engine';
import type { Execution, PluginSource, Trigger, Values } from '@org/stage-kit';
import {
  type ConfigSource,
  createSecrets,
  declaredStages,
  type HttpTransport,
  isValues,
  toPlugin,
  wirePlugins,
  type Wiring,
} from '@org/stage-kit/runtime';
import { loadUserPlugin } from '../documents/user-modules.ts';
import { SetupError } from '../documents/validation.ts';
import { createControls, scheduleEvents } from './controls.ts';
import { createRunHttp } from './http/run-http.ts';
import { watchClients } from './http/watch-clients.ts';
import { limitsMet } from './known-limits.ts';
import { toStartTime } from './options-schema.ts';
import type { Observers, PipelineSetup, Setup } from './options.ts';
import { readOrcaConfig } from './orca-config.ts';
import { readChild, readExecution } from './read-sources.ts';
import { eventsOf, type RunState, snapshotOf, viewOf } from './run-view.ts';
import type { ActiveRun, Run } from './run.ts';
import { createSimulation, type Simulation } from './scheduler/simulation.ts';
import { checkStubTables } from './stubs/check-stub-tables.ts';
import { createStubs } from './stubs/create-stubs.ts';
import { readPreconfiguredJobs } from './stubs/preconfigured-jobs.ts';
import { withProperties } from './stubs/property-files.ts';
import { findUnawaitedWork, watchTimers } from './unawaited-work.ts';

/** A run from the inside, for the commands. Nothing has happened yet when it is handed over. */
export interface Session {
  readonly run: ActiveRun;
  readonly simulation: Simulation;
  readonly executionId: string;
  /** The pipeline as it was launched: planned if it came from a template, with nothing evaluated. */
  readonly pipeline: Values;
  /** The stage under test, in the run of one stage. */
  readonly stageId: string | undefined;
  readonly wiring: Wiring;
  /** Goes on in a new container. Plugins that were given by path are loaded anew, with the modules they import. */
  rewire(): Promise<void>;
  /** A copy of the run as it is now, without its controls. */
  snapshot(): Run;
  /** Adds a warning to the run, once. */
  warn(kind: WarningKind, message: string, place?: { stageId: string; stage: string }): void;
  /** How many requests each mocked route has had. */
  requestCounts(): Map<string, number>;
}

/** What the commands add to a run. */
export interface RunHooks extends Observers {
  /** From `gatherConfig`. The run's own `config` wins over all but the flags. */
  readonly configSources?: readonly ConfigSource[];
  /** Where the run's own `config` was written. */
  readonly configOrigin?: Omit<ConfigSource, 'values'>;
  /** Wraps the mocks and the network. It sees every request of every client, unmasked, within its call. */
  readonly wrapHttp?: (send: HttpTransport, session: () => Session) => HttpTransport;
  /** Wraps only the requests that really leave. */
  readonly wrapNetwork?: (send: HttpTransport) => HttpTransport;
  /** Is asked after the stubs, with their result as `found`. */
  readonly resolveStage?: EngineOptions['resolveStage'];
  readonly maxCalls?: number;
  /** Messages about scenarios that were found and not run. */
  readonly skipped?: readonly string[];
  /** Gives the run other ids and idempotency keys than its seed would. */
  readonly idSeed?: string;
  readonly beforeDelivery?: (delivery: Delivery, session: Session) => unknown;
  readonly afterDelivery?: (delivery: Delivery, session: Session) => unknown;
}

/** Returns each plugin, loading those that are named by a path or a package. */
export async function loadPlugins(
  sources: readonly (PluginSource | string)[],
  { fresh = false } = {},
): Promise<PluginSource[]> {
  // A module may keep `fetch` or `request` in a constant as it loads.
  watchClients();
  watchTimers();
  const plugins: PluginSource[] = [];
  let forget = fresh;
  for (const source of sources) {
    plugins.push(typeof source === 'string' ? await loadUserPlugin(source, { fresh: forget }) : source);
    // Modules are forgotten once only, so that plugins go on sharing what they shared.
    if (typeof source === 'string') forget = false;
  }
  return plugins;
}

function configSourcesOf({ config }: Setup, { configSources = [], configOrigin }: RunHooks): ConfigSource[] {
  const own = config ? [{ name: 'the option "config"', ...configOrigin, values: config }] : [];
  const isFlag = (source: ConfigSource): boolean => source.kind === 'flags';
  return [...configSources.filter((source) => !isFlag(source)), ...own, ...configSources.filter(isFlag)];
}

/** A judgment that a timed event answers must not be answered first by the plain path. */
function judgmentsOf({ judgments, events = [] }: Setup): Setup['judgments'] {
  const answered = events.flatMap(({ stage, context }) =>
    stage !== undefined && context?.judgmentStatus ? stage : [],
  );
  return { ...Object.fromEntries(answered.map((stage) => [stage, { decision: 'none' } as const])), ...judgments };
}

/** What to launch, once the plugins are loaded. */
export interface LaunchRequest {
  readonly pipeline: Values;
  /** What reading the pipeline had to say. */
  readonly notes?: readonly string[];
  /** What the options' own trigger is laid over. */
  readonly trigger?: Trigger;
  /** Changes the launched execution before it starts, and returns the id of the stage under test. */
  readonly arrange?: (execution: Execution) => string;
}

type Options = Setup & PipelineSetup & Observers;

function readPriorExecution({ priorExecution: given }: PipelineSetup): Execution | undefined {
  if (typeof given === 'object' && 'artifacts' in given) return { trigger: given } as unknown as Execution;
  return given === undefined ? undefined : readExecution(given);
}

function launch(
  request: LaunchRequest,
  options: Options,
  simulation: Simulation,
  ports: Pick<EngineOptions, 'wiring' | 'http' | 'expressions'>,
): Promise<Launch> {
  const given = { type: 'manual', ...request.trigger, ...options.trigger };
  const parameters = { ...request.trigger?.parameters, ...options.trigger?.parameters, ...options.parameters };
  const { clock, random, newId } = simulation;
  const onPipelines = options.plainPath === false ? 'resolve' : 'assume';
  return launchPipeline(request.pipeline, {
    ...ports,
    clock,
    random,
    newId,
    id: options.executionId ?? newId(),
    trigger: withProperties({ ...given, parameters }),
    priorExecution: readPriorExecution(options),
    artifacts: request.arrange ? 'ignore' : (options.artifacts ?? onPipelines),
  });
}

function checkNames(options: Options, executions: readonly Execution[], children: ReadonlyMap<string, Values>): void {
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
  const [mistake] = checkStubTables(options, stages);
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
  requestFor: (plugins: readonly PluginSource[]) => LaunchRequest,
  options: Options,
  hooks: RunHooks,
): Promise<Session> {
  const allSources = [...sources, ...(options.plugins ?? [])];
  const plugins = await loadPlugins(allSources);
  const request = requestFor(plugins);

  const { plainPath = true, timeZone, orcaConfig, seed, watchdog } = options;
  const secrets = createSecrets();
  const wire = (sources: readonly PluginSource[]): Wiring =>
    wirePlugins(sources, { config: configSourcesOf(options, hooks), services: options.services, secrets });
  const wiring = wire(plugins);

  const children = new Map(
    Object.entries(options.children ?? {}).map(([key, source]) => [key, readChild(key, source, options)]),
  );
  const childKey = (wanted: string): string | undefined =>
    children.has(wanted) ? wanted : [...children].find(([, { id, name }]) => id === wanted || name === wanted)?.[0];
  const findChild = (wanted: string): Values | undefined => children.get(childKey(wanted) ?? '');
  const orca = readOrcaConfig(orcaConfig ?? {}, secrets);
  const notes = new Set<string>();
  const expressions = {
    timeZone,
    checkUrl: orca.checkUrl,
    lookups: {
      pipelineId: (_application: string, name: string) =>
        String(findChild(name)?.id ?? childKey(name) ?? '') || undefined,
    },
  };

  const elapsedMs = (): number => simulation.clock.now() - simulation.startTime;
  const mocks = createRunHttp({
    routes: options.http,
    allowNet: options.allowNet,
    secrets,
    elapsedMs,
    wrapNetwork: hooks.wrapNetwork,
  });
  const warned = new Set<string>();
  const warn: Session['warn'] = (kind, message, place) => {
    if (warned.size === warned.add(`${place?.stageId} ${message}`).size) return;
    const warning = { type: 'warning', kind, message: secrets.maskText(message), ...place } as const;
    simulation.emit({ ...warning, executionId, at: simulation.clock.now() });
  };
  const unawaited = findUnawaitedWork(
    () => simulation.isSleeping(),
    ({ stageId, stage }, message) => warn('unawaited-work', message, { stageId, stage }),
  );
  const http = unawaited.wrapHttp(hooks.wrapHttp?.(mocks.send, () => session) ?? mocks.send);
  const stubs = createStubs({
    stubs: options.stubs,
    judgments: judgmentsOf(options),
    plainPath,
    has: {
      routes: Object.keys(options.http ?? {}).length > 0,
      children: children.size > 0,
      orcaConfig: orcaConfig !== undefined,
    },
    jobs: readPreconfiguredJobs(orca.jobs),
    pluginTypes: [...wiring.stageTypes],
    isStrategy: request.pipeline.strategy === true,
    bindsArtifacts: !request.arrange && options.artifacts !== 'ignore',
    priorArtifacts(pipelineId) {
      const prior = readPriorExecution(options);
      return prior && pipelineId === (prior.pipelineConfigId ?? request.pipeline.id) ? artifactsOf(prior) : undefined;
    },
    // A request that Orca refuses needs no mock: the real stage fails without sending it.
    hasRoute: (method, url) => mocks.takes(method, url) || whyRefused(orca.webhooks, method, url) !== undefined,
    hasChild: (wanted) => childKey(wanted) !== undefined,
    simulation: () => simulation,
  });
  const { beforeDelivery, afterDelivery, resolveStage } = hooks;

  const simulation = createSimulation({
    wiring,
    http,
    expressions,
    seed,
    watchdog,
    startTime: options.startTime === undefined ? undefined : toStartTime(options.startTime),
    maxCalls: hooks.maxCalls,
    idSeed: hooks.idSeed,
    builtins: builtinStages({ timeZone: timeZone ?? orca.timeZone, webhooks: orca.webhooks, children: findChild }),
    onNote: (message) => notes.add(message),
    interceptors: [
      ...(hooks.interceptors ?? []),
      ...(options.interceptors ?? []),
      mocks.interceptor,
      unawaited.interceptor,
    ],
    resolveStage(stage, found) {
      const resolved = stubs.resolveStage(stage, found);
      return resolveStage ? resolveStage(stage, resolved) : resolved;
    },
    onEvent(event) {
      stubs.onEvent(event);
      hooks.onEvent?.(event);
      options.onEvent?.(event);
    },
    beforeDelivery: beforeDelivery && ((delivery) => beforeDelivery(delivery, session)),
    afterDelivery: afterDelivery && ((delivery) => afterDelivery(delivery, session)),
  });
  const launched = await launch(request, options, simulation, { wiring, http, expressions });
  const stageId = request.arrange?.(launched.execution);
  const executionId = launched.execution.id;
  // The names of synthetic stages are known only once they have been added.
  const checksLate = addsStages(plugins);
  if (!checksLate) checkNames(options, [launched.execution], children);
  await simulation.engine.start(launched.execution, launched);

  const childIds = (): string[] =>
    children.size === 0 ? [] : eventsOf(simulation.events, 'executionStarted').map((event) => event.executionId);
  const state: RunState = {
    executions: () => [
      simulation.execution(executionId),
      ...[...new Set(childIds())].filter((id) => id !== executionId).map((id) => simulation.execution(id)),
    ],
    events: simulation.events,
    now: () => simulation.clock.now(),
    notes: () => [
      ...(request.notes ?? []),
      ...launched.notes,
      ...orca.notes,
      ...notes,
      ...stubs.notes,
      ...new Set(state.executions().flatMap(limitsMet)),
    ],
    startTime: simulation.startTime,
    stageId,
    secrets,
  };
  const view = viewOf(state);
  const conclude = (): ReturnType<Session['snapshot']> => {
    if (checksLate) checkNames(options, state.executions(), children);
    return snapshotOf(state);
  };
  const controlled = {
    simulation,
    executionId,
    stageId,
    view,
    pipeline: request.pipeline,
    stopAt: options.stopAt,
    conclude,
    warn,
  };
  for (const message of hooks.skipped ?? []) warn('skipped-scenario', message);
  scheduleEvents(controlled, options.events);

  const session: Omit<Session, 'wiring'> & { wiring: Wiring } = {
    run: Object.assign(view, createControls(controlled)),
    simulation,
    executionId,
    stageId,
    pipeline: request.pipeline,
    wiring,
    snapshot: () => snapshotOf(state),
    warn,
    requestCounts: mocks.counts,
    async rewire() {
      session.wiring = wire(await loadPlugins(allSources, { fresh: true }));
      simulation.rewire(session.wiring);
    },
  };
  return session;
}
