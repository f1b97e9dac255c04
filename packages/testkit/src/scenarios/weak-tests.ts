import { formatPath, isValues, nearestName, toMillis } from '@org/core/basics';
import type { Values } from '@org/stage-kit';
import { parseRoute } from '../runtime/http/route-pattern.ts';
import type { Reply, ReplyHandler } from '../runtime/http/routes.ts';
import type { Run } from '../runtime/run.ts';
import { type Judgment, keysFor, type Stub } from '../runtime/stubs/stub-tables.ts';
import type { ExpectedRequests, ExpectedStage, ExpectedTime, Scenario } from './scenario.ts';

type Path = readonly (string | number)[];

const ANY_HOST = 'https://any.invalid';

/** Whether one request could match both routes, as far as their methods and paths show. */
function overlap(one: string, other: string): boolean {
  const split = (route: string): { method?: string; path: string } => {
    const [, method, path] = /^(?:([A-Za-z]+)\s+)?(?:https?:\/\/[^/?]+)?([^?]*)/.exec(route.trim()) ?? [];
    return { method: method?.toUpperCase(), path: path === '*' ? '/*' : path || '/' };
  };
  const covers = (wide: string, narrow: string): boolean =>
    parseRoute(wide).match('GET', new URL(ANY_HOST + narrow)) !== undefined;
  const [a, b] = [split(one), split(other)];
  return (a.method ?? b.method) === (b.method ?? a.method) && (covers(a.path, b.path) || covers(b.path, a.path));
}

function expectsNone({ expect }: Scenario): string[] {
  return Object.entries(expect?.requests ?? {}).flatMap(([route, expected]) =>
    (typeof expected === 'number' ? expected : expected.times) === 0 ? route : [],
  );
}

function isFailure(reply: Reply | ReplyHandler): boolean {
  return typeof reply !== 'function' && ((reply.status ?? 200) >= 400 || reply.error !== undefined || !!reply.hang);
}

/** The scenario's own mocks that its run did not reach. Those that it shares are there for the other scenarios too. */
export function findUnusedMocks(scenario: Scenario, requestCounts: ReadonlyMap<string, number>): string[] {
  const unwanted = expectsNone(scenario);
  return Object.entries(scenario.http ?? {}).flatMap(([route, given]) => {
    const count = requestCounts.get(route) ?? 0;
    if (scenario.origin?.isShared?.(['http', route]) || unwanted.some((each) => overlap(each, route))) return [];
    if (count === 0) {
      return `No request reached the mock "${route}". Fix its route, or expect none: requests: { "${route}": 0 }.`;
    }
    let served = 0;
    const missed = [given].flat().findIndex((reply) => {
      const isMissed = served >= count && isFailure(reply);
      served += typeof reply === 'function' ? 1 : (reply.times ?? 1);
      return isMissed;
    });
    return missed < 0 ? [] : `The failure in reply ${missed + 1} of the mock "${route}" was never sent.`;
  });
}

/** The scenario's own failing stubs and judgments whose stages never ran, unless it expects something of those stages. */
export function findUnusedStubs(
  { stubs = {}, judgments = {}, children, expect, origin }: Scenario,
  run: Run,
): string[] {
  // The same key may be meant for a stage of a child pipeline.
  if (children !== undefined) return [];
  const fails = ({ status, error }: Stub): boolean => (status ?? 'SUCCEEDED') !== 'SUCCEEDED' || error !== undefined;
  const stops = (given: Judgment | string): boolean => (typeof given === 'string' ? given : given.decision) === 'stop';
  const failing = [
    ...Object.entries(stubs).flatMap(([key, given]) => ([given].flat().some(fails) ? [['stubs', key]] : [])),
    ...Object.entries(judgments).flatMap(([key, given]) => ([given].flat().some(stops) ? [['judgments', key]] : [])),
  ];
  const expected = Object.keys(expect?.stages ?? {});
  const ran = new Set(run.events.flatMap((event) => (event.type === 'taskStarted' ? event.stageId : [])));
  return failing.flatMap((path) => {
    const named = run.execution.stages.filter((stage) => keysFor(stage).includes(String(path[1])));
    const isUsed = named.some((stage) => ran.has(stage.id) || keysFor(stage).some((key) => expected.includes(key)));
    if (isUsed || named.length === 0 || origin?.isShared?.(path)) return [];
    return `The failure in ${formatPath(path)} never happened, because that stage did not run. If that is meant, expect its status.`;
  });
}

function checkValues(expected: unknown, actual: unknown, path: Path): string[] {
  if (Array.isArray(expected)) {
    return expected.flatMap((each, index) =>
      checkValues(each, (actual as unknown[] | null)?.[index], [...path, index]),
    );
  }
  if (!isValues(expected)) return [];
  const found: Values = isValues(actual) ? actual : {};
  const others = Object.keys(found).filter((key) => !Object.hasOwn(expected, key));
  return Object.entries(expected).flatMap(([key, value]) => {
    if (value != null) return checkValues(value, found[key], [...path, key]);
    const start = `${formatPath(path)} only expects the key "${key}" to be absent`;
    if (/[:=]/.test(key) && !Object.hasOwn(found, key)) return `${start}. Write "key: value", with a space.`;
    if (value === undefined) return `${start}, as it has no value. Give it one, or write null.`;
    const near = nearestName(key, others);
    return near === undefined ? [] : `${start}, and the run has "${near}". Is it misspelt?`;
  });
}

function isEmpty(value: unknown): boolean {
  return isValues(value) && Object.keys(value).length === 0;
}

function isUnbounded(time: ExpectedTime | undefined): boolean {
  return typeof time === 'object' && time.max === undefined && toMillis(time.min ?? 0) === 0;
}

function matchesAnything(path: Path): string {
  return `${formatPath(path)} matches anything. Say what it must be, or remove it.`;
}

function checkRequests(expected: ExpectedRequests, path: Path): string[] {
  return (['body', 'headers'] as const).flatMap((key) =>
    isEmpty(expected[key]) ? matchesAnything([...path, key]) : checkValues(expected[key], undefined, [...path, key]),
  );
}

function checkStage(
  expected: ExpectedStage,
  actual: Partial<Record<'context' | 'outputs', Values>>,
  path: Path,
): string[] {
  const always = [
    ...(['context', 'outputs'] as const).filter((key) => isEmpty(expected[key])),
    ...(['duration', 'startsAt'] as const).filter((key) => isUnbounded(expected[key])),
    ...(expected.error?.trim() === '' ? ['error'] : []),
  ];
  return [
    ...always.map((key) => matchesAnything([...path, key])),
    ...checkValues(expected.context, actual.context, [...path, 'context']),
    ...checkValues(expected.outputs, actual.outputs, [...path, 'outputs']),
  ];
}

/** The expectations of a scenario that would hold whatever the run did. */
export function findWeakExpectations(scenario: Scenario, run: Run): string[] {
  const { expect = {}, http = {}, allowNet = [] } = scenario;
  const mocked = Object.keys(http);
  const unreachable = expectsNone(scenario).filter(
    (route) => allowNet.length === 0 && !mocked.some((each) => overlap(each, route)),
  );
  return [
    ...checkStage(expect, run, ['expect']),
    ...(['stages', 'requests'] as const).flatMap((key) =>
      isEmpty(expect[key]) ? matchesAnything(['expect', key]) : [],
    ),
    ...Object.entries(expect.stages ?? {}).flatMap(([name, expected]) => {
      const path = ['expect', 'stages', name];
      if (isEmpty(expected)) return matchesAnything(path);
      return typeof expected === 'string' ? [] : checkStage(expected, run.stage(name), path);
    }),
    ...Object.entries(expect.requests ?? {}).flatMap(([route, expected]) =>
      typeof expected === 'number' ? [] : checkRequests(expected, ['expect', 'requests', route]),
    ),
    ...unreachable.map((route) => {
      const near = nearestName(route, mocked);
      const advice = near === undefined ? 'Mock it, so that a request would count.' : `Did you mean "${near}"?`;
      return `No requests are expected to "${route}", which no mock covers, so that always holds. ${advice}`;
    }),
  ];
}
