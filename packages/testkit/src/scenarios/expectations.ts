import { formatDuration, type StageExecution, toMillis, UsageError, type Values } from '@org/stage-kit';
import { didYouMean, isValues } from '@org/stage-kit/runtime';
import { failuresIn } from '../harness/run-records.ts';
import type { Run, StageRun } from '../harness/run.ts';
import { SetupError } from '../harness/setup-error.ts';
import { contains, diffOf, show } from './containment.ts';
import { checkRequests } from './expected-requests.ts';
import { placeError } from './place-error.ts';
import type { Expectations, ExpectedStage, ExpectedTime, FailedExpectation, Scenario } from './scenario.ts';

/** A run or one of its stages, as expectations see it. */
interface Outcome {
  readonly status: string;
  readonly context: Values;
  readonly outputs: Values;
  readonly error: string | undefined;
  readonly duration: number | undefined;
  readonly startsAt?: number;
}

/** A failure whose message and path still lack the part of the run that they are about. */
type Miss = Omit<FailedExpectation, 'path'> & { readonly key: string };

function checkTime(key: string, actual: number | undefined, expected: ExpectedTime): Miss | undefined {
  const { min, max } = typeof expected === 'object' ? expected : { min: expected, max: expected };
  const [least, most] = [toMillis(min ?? 0), max === undefined ? Infinity : toMillis(max)];
  if (actual !== undefined && actual >= least && actual <= most) return undefined;
  const bounds = [
    min === undefined ? [] : `at least ${formatDuration(least)}`,
    max === undefined ? [] : `at most ${formatDuration(most)}`,
  ];
  const wanted = least === most ? formatDuration(least) : bounds.flat().join(' and ');
  const found = actual === undefined ? 'unknown' : formatDuration(actual);
  return { key, message: `${key} is ${found}, expected ${wanted}.`, expected: wanted, actual: found };
}

function checkValues(key: string, actual: Values, expected: Values): Miss | undefined {
  if (contains(actual, expected)) return undefined;
  const [name = ''] = Object.keys(expected).filter((each) => !contains(actual, { [each]: expected[each] }));
  const hint = Object.hasOwn(actual, name) ? '' : didYouMean(name, Object.keys(actual));
  const isNested = typeof actual[name] === 'object' && (isValues(expected[name]) || Array.isArray(expected[name]));
  const problem = isNested ? 'is not as expected' : `is ${show(actual[name])}, expected ${show(expected[name])}`;
  return { key, message: `${key}.${name} ${problem}.${hint}`, expected, actual, diff: diffOf(actual, expected) };
}

function checkError(actual: string | undefined, expected: string): Miss | undefined {
  if (actual?.includes(expected)) return undefined;
  const found = actual === undefined ? 'there is no error' : `the error is ${JSON.stringify(actual)}`;
  return {
    key: 'error',
    message: `${found}, expected one that contains ${JSON.stringify(expected)}.`,
    expected,
    actual,
  };
}

function checkStatus(actual: string, expected: string): Miss | undefined {
  return actual === expected
    ? undefined
    : { key: 'status', message: `status is ${actual}, expected ${expected}.`, expected, actual };
}

function checkOutcome(
  outcome: Outcome,
  expected: ExpectedStage,
  subject: string,
  root: readonly string[],
): FailedExpectation[] {
  const { status, error, context, outputs, startsAt, duration } = expected;
  const misses = [
    status && checkStatus(outcome.status, status),
    error === undefined ? undefined : checkError(outcome.error, error),
    context && checkValues('context', outcome.context, context),
    outputs && checkValues('outputs', outcome.outputs, outputs),
    startsAt === undefined ? undefined : checkTime('startsAt', outcome.startsAt, startsAt),
    duration === undefined ? undefined : checkTime('duration', outcome.duration, duration),
  ];
  return misses
    .filter((miss) => miss !== undefined)
    .map(({ key, ...miss }) => ({ ...miss, message: `${subject}: ${miss.message}`, path: [...root, key] }));
}

function findStage(run: Run, name: string): StageExecution {
  try {
    return run.stage(name);
  } catch (error) {
    throw error instanceof UsageError ? new SetupError(['expect', 'stages', name], error.message) : error;
  }
}

function checkStages(run: Run, stages: Expectations['stages'] = {}): FailedExpectation[] {
  const failures = failuresIn(run.events);
  return Object.entries(stages).flatMap(([name, expected]) => {
    const { id, status, context, outputs, startTime, endTime } = findStage(run, name);
    const startsAt = startTime === undefined ? undefined : startTime - run.startTime;
    const duration = startTime === undefined || endTime === undefined ? undefined : endTime - startTime;
    const outcome = { status, context, outputs, error: failures.get(id)?.message, startsAt, duration };
    const wanted = typeof expected === 'string' ? { status: expected } : expected;
    return checkOutcome(outcome, wanted, `Stage "${name}"`, ['expect', 'stages', name]);
  });
}

function checkWarnings(run: Run, expected: Expectations['warnings']): FailedExpectation[] {
  const actual = [...new Set(run.warnings.map((warning) => warning.kind))].sort();
  if (expected === undefined || contains(actual, [...new Set(expected)].sort())) return [];
  const message = `The run: warnings are ${actual.join(', ') || 'none'}, expected ${expected.join(', ') || 'none'}.`;
  return [{ message, path: ['expect', 'warnings'], expected, actual }];
}

function expectsError({ error, stages = {} }: Expectations): boolean {
  return (
    error !== undefined || Object.values(stages).some((stage) => typeof stage === 'object' && stage.error !== undefined)
  );
}

/** The expectations that a run does not meet. Nothing is expected by default here. */
export function findMisses(run: Run, expected: Expectations): FailedExpectation[] {
  const { context } = run as Partial<StageRun>;
  if (expected.context && !context) {
    throw new SetupError(['expect', 'context'], 'A pipeline has no context. Expect that of a stage, under "stages".');
  }
  const outcome = {
    status: run.status,
    context: context ?? {},
    outputs: run.outputs,
    error: run.error?.message,
    duration: run.durationMs,
  };
  const misses = [
    ...checkOutcome(outcome, expected, 'The run', ['expect']),
    ...checkStages(run, expected.stages),
    ...checkRequests(run, expected.requests),
    ...checkWarnings(run, expected.warnings),
  ];
  if (misses.length > 0 || !run.error?.usage || expectsError(expected)) return misses;
  // A test that expects a failure must not pass because of a missing mock.
  const message = `The run ended as expected, but by a mistake: ${run.error.message}`;
  return [{ message, path: ['expect'], expected: undefined, actual: run.error.message }];
}

/** The expectations of a scenario that its run does not meet, each with its line. */
export function checkExpectations({ expect = {}, origin }: Scenario, run: Run): FailedExpectation[] {
  try {
    const status = expect.status ?? (expect.error === undefined ? 'SUCCEEDED' : undefined);
    const misses = findMisses(run, { ...expect, status });
    return origin
      ? misses.map((miss) => ({ ...miss, file: origin.file, line: origin.locate(miss.path).line }))
      : misses;
  } catch (error) {
    throw placeError(error, origin);
  }
}
