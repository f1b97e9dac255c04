import { formatDuration, type StageExecution, toMillis, UsageError, type Values } from '@org/stage-kit';
import { didYouMean, isValues } from '@org/stage-kit/runtime';
import { SetupError } from '../documents/validation.ts';
import { parseRoute } from '../runtime/http/route-pattern.ts';
import { failuresIn } from '../runtime/run-view.ts';
import type { RecordedRequest, Run, StageRun } from '../runtime/run.ts';
import { contains, diffOf, show } from './containment.ts';
import {
  type Expectations,
  type ExpectedRequests,
  type ExpectedStage,
  type ExpectedTime,
  type FailedExpectation,
  placeError,
  type Scenario,
} from './scenario.ts';

const MAX_LISTED_REQUESTS = 5;

function listOthers({ requests }: Run): string {
  const others = [...new Set(requests.map(({ method, url }) => `${method} ${url}`))];
  if (others.length === 0) return ' The run made none at all.';
  return ` The run asked for ${others.slice(0, MAX_LISTED_REQUESTS).join(', ')}${others.length > MAX_LISTED_REQUESTS ? ' and more' : ''}.`;
}

function checkPart(
  route: string,
  requests: readonly RecordedRequest[],
  part: 'body' | 'headers',
  expected: unknown,
): FailedExpectation[] {
  const index = expected === undefined ? -1 : requests.findIndex((request) => !contains(request[part], expected));
  if (index < 0) return [];
  const actual = requests[index]?.[part];
  const diff = diffOf(actual, expected);
  const problem = diff ? 'not as expected' : `${show(actual)}, expected ${show(expected)}`;
  const message = `${route}: the ${part} of request ${index + 1} ${part === 'body' ? 'is' : 'are'} ${problem}.`;
  return [{ message, path: ['expect', 'requests', route, part], expected, actual, diff }];
}

function checkRoute(run: Run, route: string, { times, body, headers }: ExpectedRequests): FailedExpectation[] {
  const pattern = parseRoute(route);
  const requests = run.requests.filter(({ method, url }) => URL.canParse(url) && pattern.match(method, new URL(url)));
  const actual = requests.length;
  if (times === undefined ? actual === 0 : actual !== times) {
    const counted = `${actual} request${actual === 1 ? '' : 's'}, expected ${times ?? 'at least 1'}`;
    const message = `${route}: ${counted}.${actual === 0 ? listOthers(run) : ''}`;
    return [{ message, path: ['expect', 'requests', route], expected: times ?? 'at least 1', actual }];
  }
  const inLowerCase =
    headers && Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  return [...checkPart(route, requests, 'body', body), ...checkPart(route, requests, 'headers', inLowerCase)];
}

function checkRequests(run: Run, expected: Expectations['requests'] = {}): FailedExpectation[] {
  return Object.entries(expected).flatMap(([route, each]) =>
    checkRoute(run, route, typeof each === 'number' ? { times: each } : each),
  );
}

/** A run or one of its stages, as expectations see it. */
interface Observed {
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

function checkObserved(
  observed: Observed,
  expected: ExpectedStage,
  subject: string,
  root: readonly string[],
): FailedExpectation[] {
  const { status, error, context, outputs, startsAt, duration } = expected;
  const misses = [
    status && checkStatus(observed.status, status),
    error === undefined ? undefined : checkError(observed.error, error),
    context && checkValues('context', observed.context, context),
    outputs && checkValues('outputs', observed.outputs, outputs),
    startsAt === undefined ? undefined : checkTime('startsAt', observed.startsAt, startsAt),
    duration === undefined ? undefined : checkTime('duration', observed.duration, duration),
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
    const observed = { status, context, outputs, error: failures.get(id)?.message, startsAt, duration };
    const wanted = typeof expected === 'string' ? { status: expected } : expected;
    return checkObserved(observed, wanted, `Stage "${name}"`, ['expect', 'stages', name]);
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
  const observed = {
    status: run.status,
    context: context ?? {},
    outputs: run.outputs,
    error: run.error?.message,
    duration: run.durationMs,
  };
  const misses = [
    ...checkObserved(observed, expected, 'The run', ['expect']),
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
