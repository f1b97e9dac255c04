/** @module @org/testkit/vitest */
import { type ExecutionStatus, UsageError } from '@org/stage-kit';
import { describe, expect, test } from 'vitest';
import { isScenarioFileName } from './documents/read-contents.ts';
import { findMistake } from './documents/validation.ts';
import { summariseRun } from './reporters/snapshot.ts';
import { isRun } from './runtime/run-view.ts';
import type { Run } from './runtime/run.ts';
import { findMisses } from './scenarios/expectations.ts';
import { findSkippedScenarios, loadScenarios, scenariosFor } from './scenarios/load-scenarios.ts';
import { runScenario } from './scenarios/run-scenario.ts';
import { expectationsSchema } from './scenarios/scenario-schema.ts';
import type {
  Expectations,
  ExpectedRequests,
  ExpectedStage,
  FailedExpectation,
  ScenarioResult,
} from './scenarios/scenario.ts';

/** The matchers that `@org/testkit/vitest` adds to `expect`. */
interface RunMatchers<Result = void> {
  /** The run has this status. A failure shows the run's error and its line. */
  toHaveStatus(status: ExecutionStatus): Result;
  /** The stage with this name or refId has this status, or is as described. */
  toHaveStage(name: string, expected: ExecutionStatus | ExpectedStage): Result;
  /** The run made a request to this route; or so many, or such ones. */
  toHaveRequested(route: string, expected?: number | ExpectedRequests): Result;
  /** The run meets expectations written as in a scenario. No status is expected unless one is given. */
  toMeet(expectations: Expectations): Result;
  /** The result of `runScenario` has no failures. */
  toPass(): Result;
}

interface MatcherResult {
  readonly pass: boolean;
  message(): string;
}

function describeFailures(failures: readonly FailedExpectation[], { error }: Run): string {
  const lines = failures.flatMap(({ message, diff, file, line }) =>
    [file ? `${file}:${line}: ${message}` : message, diff ?? []].flat(),
  );
  if (error === undefined) return lines.join('\n');
  const { stage, task, site, message } = error;
  const place = site ? [`    at ${site.file}:${site.line}:${site.column}`] : [];
  return [...lines, '', `${task ? `Task "${task}" of stage` : 'Stage'} "${stage}" failed: ${message}`, ...place].join(
    '\n',
  );
}

function refuse(received: unknown, wanted: string): never {
  throw new TypeError(`This matcher takes ${wanted}.${received instanceof Promise ? ' Is an await missing?' : ''}`);
}

function toMeet(run: unknown, expectations: Expectations): MatcherResult {
  if (!isRun(run)) refuse(run, 'the result of runTask, runStage or runPipeline');
  const mistake = findMistake(expectationsSchema, expectations);
  if (mistake) throw mistake;
  const misses = findMisses(run, expectations);
  const pass = misses.length === 0;
  return {
    pass,
    message: () =>
      pass ? `Expected the run not to meet ${JSON.stringify(expectations)}.` : describeFailures(misses, run),
  };
}

function toPass(result: unknown): MatcherResult {
  if (!isRun((result as Partial<ScenarioResult> | undefined)?.run)) refuse(result, 'the result of runScenario');
  const { passed, failures, run } = result as ScenarioResult;
  return { pass: passed, message: () => (passed ? 'Expected the scenario to fail.' : describeFailures(failures, run)) };
}

const matchers = {
  toMeet,
  toPass,
  toHaveStatus: (run: unknown, status: ExecutionStatus) => toMeet(run, { status }),
  toHaveStage: (run: unknown, name: string, expected: ExecutionStatus | ExpectedStage) =>
    toMeet(run, { stages: { [name]: expected } }),
  toHaveRequested: (run: unknown, route: string, expected: number | ExpectedRequests = {}) =>
    toMeet(run, { requests: { [route]: expected } }),
} satisfies Record<keyof RunMatchers, unknown>;

/**
 * Declares a test for each scenario in a scenario file, or each that belongs to a stage or pipeline file.
 *
 * @example
 * await testScenarios('src/plugin.ts');
 */
export async function testScenarios(file: string): Promise<void> {
  const scenarios = await (isScenarioFileName(file) ? loadScenarios(file) : scenariosFor(file));
  if (scenarios.length === 0) throw new UsageError(`${file} exports no scenarios, and none are saved beside it.`);
  const skipped = await findSkippedScenarios(file, isScenarioFileName(file));
  describe(file, () => {
    for (const message of skipped) test('skips no scenario', () => expect.fail(message));
    for (const scenario of scenarios) test(scenario.name, async () => expect(await runScenario(scenario)).toPass());
  });
}

declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- it must repeat vitest's own declaration
  interface Matchers<T = any> extends RunMatchers {}
}

expect.extend(matchers);
expect.addSnapshotSerializer({
  test: isRun,
  serialize: (run: Run, _config, indentation) => summariseRun(run).join(`\n${indentation}`),
});
