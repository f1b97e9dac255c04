import type { WarningKind } from '@org/engine';
import { FileError } from '@org/loader';
import type { Duration, ExecutionStatus, PluginSource, Values } from '@org/stage-kit';
import { SetupError } from '../documents/validation.ts';
import type { PipelineSetup, PipelineSource, Setup, StageSetup } from '../runtime/options.ts';
import type { Run } from '../runtime/run.ts';

/** The newest format of scenario that this package reads. */
export const SCENARIO_VERSION = 1;

/** An exact length of virtual time, or bounds on it that are themselves allowed. */
export type ExpectedTime = Duration | { readonly min?: Duration; readonly max?: Duration };

/** What must hold of a stage. Maps need only contain the given keys, and `null` expects a key to be absent. */
export interface ExpectedStage {
  readonly status?: ExecutionStatus;
  readonly context?: Values;
  readonly outputs?: Values;
  /** Text that the reason for the failure must contain. */
  readonly error?: string;
  /** The time from the start of the run to the start of the stage. */
  readonly startsAt?: ExpectedTime;
  readonly duration?: ExpectedTime;
}

/** What must hold of the requests to a route. */
export interface ExpectedRequests {
  /** How many there are. At least one by default. */
  readonly times?: number;
  /** What each body contains. */
  readonly body?: unknown;
  /** What each one's headers contain. Secrets are `***` here. */
  readonly headers?: Readonly<Record<string, string | null>>;
}

/** What must hold once a scenario has run. `status` is `SUCCEEDED` by default, unless an `error` is expected. */
export interface Expectations extends Omit<ExpectedStage, 'startsAt'> {
  /** By stage name. */
  readonly stages?: Readonly<Record<string, ExecutionStatus | ExpectedStage>>;
  /** By route. A number is `times`. */
  readonly requests?: Readonly<Record<string, number | ExpectedRequests>>;
  /** Every kind of warning that the run reports: `[]` for none. */
  readonly warnings?: readonly WarningKind[];
}

/** Where a scenario was read from. */
export interface ScenarioOrigin {
  readonly file: string;
  /** The place of the entry at a path below the scenario or, if there is none, of its nearest ancestor. */
  locate(path: readonly PropertyKey[]): { readonly line: number; readonly column: number };
  /** Whether the entry at a path is shared with other scenarios of the file. */
  isShared?(path: readonly PropertyKey[]): boolean;
}

/** One run of a stage or pipeline, and what is expected of it. Its keys are the options of `runStage` and `runPipeline`. */
export interface Scenario extends Setup, StageSetup, PipelineSetup {
  /** The version of the format. */
  readonly version?: number;
  readonly name?: string;
  readonly description?: string;
  /** What to run: a stage, plugin or pipeline, or its path. By default, the file that the scenario belongs to. */
  readonly run?: PluginSource | PipelineSource;
  readonly expect?: Expectations;
  /** The findings of `testkit check` that are meant. A run ignores this. */
  readonly accept?: readonly Acceptance[];
  /** Set on a scenario that was read from a file, so that errors can give their line. */
  readonly origin?: ScenarioOrigin;
}

/** A scenario from a file. It has a name, and its paths lead from the working folder. */
export interface LoadedScenario extends Scenario {
  readonly name: string;
  readonly origin: ScenarioOrigin;
}

/** An expectation that did not hold. */
export interface FailedExpectation {
  /** One line, such as `Stage "Deploy": status is TERMINAL, expected SUCCEEDED.` */
  readonly message: string;
  /** The expectation's place in its scenario. */
  readonly path: readonly string[];
  readonly expected: unknown;
  readonly actual: unknown;
  /** For maps and lists: lines that start with `- ` (expected), `+ ` (actual) or two spaces. */
  readonly diff?: string;
  readonly file?: string;
  readonly line?: number;
}

/** What came of a scenario. */
export interface ScenarioResult {
  readonly scenario: Scenario;
  readonly run: Run;
  readonly passed: boolean;
  readonly failures: readonly FailedExpectation[];
}

/** What the check of a stage can find. */
export const STAGE_FINDINGS = [
  'repeated-request',
  'work-left-running',
  'cancel-throws',
  'state-outside-context',
  'stale-context',
  'unbounded-polling',
  'swallowed-failure',
  'secret-in-context',
  'misread-reply',
  'unread-page',
  'expired-token',
  'expression-injection',
  'nondeterministic',
  'invariant',
] as const;

/** What the check of a pipeline can find. */
export const PIPELINE_FINDINGS = [
  'unreachable-stage',
  'expression-fails',
  'ignored-failure',
  'never-succeeds',
] as const;

export type FindingKind = (typeof STAGE_FINDINGS)[number] | (typeof PIPELINE_FINDINGS)[number];

/** Says that findings of a kind are meant, and why. */
export interface Acceptance {
  readonly kind: FindingKind;
  /** Only those about the stage with this name. */
  readonly stage?: string;
  /** Only those whose message contains this text. */
  readonly matching?: string;
  readonly reason: string;
}

/** Scenarios, and beside them the keys that they share. */
export interface ScenarioGroup extends Scenario {
  readonly scenarios: readonly Scenario[];
}

/**
 * Types the scenarios that a stage file exports as `scenarios`, or a scenario file by default.
 *
 * @example
 * export default defineScenarios([{ name: 'counts down', context: { from: 2 }, expect: { duration: '2m' } }]);
 */
export function defineScenarios(scenarios: readonly Scenario[]): readonly Scenario[];
export function defineScenarios(group: ScenarioGroup): ScenarioGroup;
export function defineScenarios(scenarios: readonly Scenario[] | ScenarioGroup): readonly Scenario[] | ScenarioGroup {
  Reflect.defineProperty(scenarios, DEFINED_SCENARIOS, { value: true });
  return scenarios;
}

/** Marks what `defineScenarios` returns, in any copy of this package, so that an export that is never run shows. */
export const DEFINED_SCENARIOS = Symbol.for('@org/testkit.scenarios');

/** Adds the file and line to a mistake in a scenario's keys. */
export function placeError(error: unknown, origin: ScenarioOrigin | undefined): unknown {
  if (!(error instanceof SetupError) || origin === undefined) return error;
  return new FileError(origin.file, error.message, origin.locate(error.path));
}
