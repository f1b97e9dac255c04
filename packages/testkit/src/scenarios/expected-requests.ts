import type { RecordedRequest, Run } from '../harness/run.ts';
import { parseRoute } from '../http/route-pattern.ts';
import { contains, diffOf, show } from './containment.ts';
import type { Expectations, ExpectedRequests, FailedExpectation } from './scenario.ts';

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

export function checkRequests(run: Run, expected: Expectations['requests'] = {}): FailedExpectation[] {
  return Object.entries(expected).flatMap(([route, each]) =>
    checkRoute(run, route, typeof each === 'number' ? { times: each } : each),
  );
}
