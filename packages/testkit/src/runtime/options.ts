import type { CommandName, EngineEvent, Interceptor } from '@org/engine';
import type { Duration, Execution, ExecutionStatus, PluginSource, ServiceId, Trigger, Values } from '@org/stage-kit';
import type { Routes } from './http/routes.ts';
import type { Judgment, Stub } from './stubs/stub-tables.ts';

/** A pipeline as Spinnaker stores it, or a template's config; or the path of a file that holds one. */
export type PipelineSource = object | string;

/** Something that a person does during a run. */
export interface TimedEvent {
  /** The time since the run began. It happens after all else that is due then. */
  readonly at: Duration;
  readonly action: CommandName;
  /** For `restart`, `skip` and `patch`: a stage's name or refId. In the run of one stage, that stage by default. */
  readonly stage?: string;
  /** For `patch`: keys to merge into the stage's context. */
  readonly context?: Values;
  readonly user?: string;
  /** For `cancel`. */
  readonly reason?: string;
}

/** A stage that has already run, upstream of the one under test. */
export interface UpstreamStage {
  readonly name: string;
  /** `noop` by default. */
  readonly type?: string;
  /** `SUCCEEDED` by default. */
  readonly status?: ExecutionStatus;
  readonly context?: Values;
  readonly outputs?: Values;
}

/** The world around any run. A scenario has the same keys. */
export interface Setup {
  /** Further stages and expression functions: plugins, stages, or the paths or package names of either. */
  readonly plugins?: readonly (PluginSource | string)[];
  /** The plugins' config, such as `{ chap: { baseUrl } }`. */
  readonly config?: Values;
  /** Pairs of a service and its stub. */
  readonly services?: readonly (readonly [ServiceId, unknown])[];
  /** A manual trigger by default. Its `properties` may be the text of its property file. */
  readonly trigger?: Partial<Trigger>;
  readonly parameters?: Values;
  /** What stages do in place of their real work, by stage name or type. A list has one entry for each restart. */
  readonly stubs?: Readonly<Record<string, Stub | readonly Stub[]>>;
  /** The answers to manual judgments, by stage name. Text alone continues with that option. */
  readonly judgments?: Readonly<Record<string, Judgment | string | readonly (Judgment | string)[]>>;
  /** The pipelines that `pipeline` stages start, by the id or name that those stages give. */
  readonly children?: Readonly<Record<string, PipelineSource>>;
  /** An `orca-local.yml`, for its webhook settings, URL restrictions and preconfigured jobs: its contents, or its path. */
  readonly orcaConfig?: Values | string;
  /** Mocked replies by route. */
  readonly http?: Routes;
  /** The hosts that a request may really reach when no route matches it: `host`, `host:port`, `*.domain` or `*`. */
  readonly allowNet?: readonly string[];
  readonly events?: readonly TimedEvent[];
  /** The time since the run began at which to stop, even if it has not ended. */
  readonly stopAt?: Duration;
  /**
   * On by default: a judgment with no answer continues with its first option, a webhook with no route is stubbed, and
   * cloud stages leave what later stages read. When off, judgments wait, webhooks make their requests, and a stage of
   * an unknown type has one task, `stub`, that succeeds.
   */
  readonly plainPath?: boolean;
  /** Seeds `random`, jitter and ids. */
  readonly seed?: number | string;
  /** Where virtual time begins: ISO text with an offset, or milliseconds since 1970. 2026-01-05T15:00:00Z by default. */
  readonly startTime?: string | number | Date;
  /** The zone of execution windows (America/Los_Angeles by default, as in Orca) and of expressions (UTC by default). */
  readonly timeZone?: string;
  /** The real time for which a task may neither settle nor sleep on the run's clock. */
  readonly watchdog?: Duration;
}

/** The world around one stage. */
export interface StageSetup<Settings = Values> {
  /** The type of the stage to run, where a plugin has several. */
  readonly stage?: string;
  /** The stage's settings, as a pipeline would give them. Expressions in them are evaluated. */
  readonly context?: Settings;
  /** Stages that ran before this one, in order. */
  readonly upstream?: readonly UpstreamStage[];
  /**
   * A saved execution to start from, or its path. The stage takes the place of the first one of its type there, or
   * else comes after all the others.
   */
  readonly execution?: Execution | string;
}

/** What a pipeline needs beside itself. */
export interface PipelineSetup {
  /** The name or id of the pipeline to run, where its file holds several. */
  readonly pipeline?: string;
  /** The template that a config uses, then any that it inherits from. */
  readonly template?: PipelineSource | readonly PipelineSource[];
  /**
   * What becomes of expected artifacts: `resolve` matches them against the trigger's, as Orca does, and `assume`, the
   * default on the plain path, also makes them up for a trigger that has none.
   */
  readonly artifacts?: 'resolve' | 'assume' | 'ignore';
  /** The pipeline's previous execution, for `usePriorArtifact`: a saved one, its path, or only its artifacts. */
  readonly priorExecution?: Execution | string | { readonly artifacts: readonly Values[] };
  /** Seeded by default. */
  readonly executionId?: string;
}

/** What only code can give to a run. */
export interface Observers {
  /** Called with each event as it happens. */
  readonly onEvent?: (event: EngineEvent) => void;
  /** Wrap every task call and hook. The first is the outermost. */
  readonly interceptors?: readonly Interceptor[];
}

/** A stage's settings: any may be left out or be an expression, and Orca's own, such as `failPipeline`, may be added. */
export type Settings<Input> = { readonly [Key in keyof Input]?: Input[Key] | string } & Values;

/** The options of `runStage`, `startStage` and `runTask`. */
export interface StageOptions<Input = Values> extends Setup, StageSetup<Settings<Input>>, Observers {}

/** The options of `runPipeline` and `startPipeline`. */
export interface PipelineOptions extends Setup, PipelineSetup, Observers {}
