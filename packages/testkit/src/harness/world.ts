import { builtinStages, type EngineOptions } from '@org/engine';
import type { PluginSource, Values } from '@org/stage-kit';
import { type ConfigSource, createSecrets, wirePlugins, type Wiring } from '@org/stage-kit/runtime';
import { createRunHttp } from '../http/run-http.ts';
import { createSimulation } from '../simulation/create-simulation.ts';
import type { Simulation } from '../simulation/simulation-types.ts';
import { createStandIns } from '../stubs/index.ts';
import type { Observers, PipelineSetup, Setup } from './options.ts';
import { readOrcaConfig } from './orca-config.ts';
import { readChild } from './read-sources.ts';
import type { RunHooks, Session } from './session.ts';
import { toStartTime } from './start-time.ts';

/** All that surrounds a run, before there is an execution. */
export interface World extends Required<Pick<EngineOptions, 'wiring' | 'http' | 'expressions'>> {
  readonly simulation: Simulation;
  readonly children: ReadonlyMap<string, Values>;
  readonly notes: readonly string[];
  wire(plugins: readonly PluginSource[]): Wiring;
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

export function createWorld(
  plugins: readonly PluginSource[],
  setup: Setup & PipelineSetup & Observers,
  hooks: RunHooks,
  session: () => Session,
): World {
  const { stubs, plainPath = true, timeZone, orcaConfig, seed, watchdog } = setup;
  const secrets = createSecrets();
  const wire: World['wire'] = (sources) =>
    wirePlugins(sources, { config: configSourcesOf(setup, hooks), services: setup.services, secrets });
  const wiring = wire(plugins);

  const children = new Map(
    Object.entries(setup.children ?? {}).map(([key, source]) => [key, readChild(key, source, setup)]),
  );
  const childKey = (wanted: string): string | undefined =>
    children.has(wanted) ? wanted : [...children].find(([, { id, name }]) => id === wanted || name === wanted)?.[0];
  const findChild = (wanted: string): Values | undefined => children.get(childKey(wanted) ?? '');
  const expressions = {
    timeZone,
    lookups: {
      pipelineId: (_application: string, name: string) =>
        String(findChild(name)?.id ?? childKey(name) ?? '') || undefined,
    },
  };

  const elapsedMs = (): number => simulation.clock.now() - simulation.startTime;
  const mocks = createRunHttp({
    routes: setup.http,
    allowNet: setup.allowNet,
    secrets,
    elapsedMs,
    wrapNetwork: hooks.wrapNetwork,
  });
  const http = hooks.wrapHttp?.(mocks.send, session) ?? mocks.send;
  const standIns = createStandIns({
    stubs,
    judgments: judgmentsOf(setup),
    plainPath,
    hasRoute: mocks.takes,
    hasChild: (wanted) => childKey(wanted) !== undefined,
    simulation: () => simulation,
  });
  const { webhooks, notes } = readOrcaConfig(orcaConfig ?? {}, secrets);
  const { beforeDelivery, afterDelivery, resolveStage } = hooks;

  const simulation = createSimulation({
    wiring,
    http,
    expressions,
    seed,
    watchdog,
    startTime: setup.startTime === undefined ? undefined : toStartTime(setup.startTime),
    maxCalls: hooks.maxCalls,
    idSeed: hooks.idSeed,
    builtins: builtinStages({ timeZone, webhooks, children: findChild }),
    interceptors: [...(hooks.interceptors ?? []), ...(setup.interceptors ?? []), mocks.interceptor],
    resolveStage(stage, found) {
      const resolved = standIns.resolveStage(stage, found);
      return resolveStage ? resolveStage(stage, resolved) : resolved;
    },
    onEvent(event) {
      standIns.onEvent(event);
      hooks.onEvent?.(event);
      setup.onEvent?.(event);
    },
    beforeDelivery: beforeDelivery && ((delivery) => beforeDelivery(delivery, session())),
    afterDelivery: afterDelivery && ((delivery) => afterDelivery(delivery, session())),
  });
  return {
    simulation,
    wiring,
    http,
    expressions,
    children,
    wire,
    get notes() {
      return [...notes, ...standIns.notes];
    },
  };
}
