import { UsageError } from '@org/stage-kit';
import { nearestName } from '@org/stage-kit/runtime';
import type { ForeignRequest } from './gates.ts';

const MAX_LISTED_ROUTES = 5;
const STACK_DEPTH = 50;

/** The author's line lies below the frames of their HTTP client, of which there are more than Node keeps. */
export function withDeepStack(message: string, cause?: Error): UsageError {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = STACK_DEPTH;
  const error = new UsageError(message, cause && { cause });
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}

function hintAt(routes: readonly string[], method: string, url: URL): string {
  const near =
    nearestName(`${method} ${url.origin}${url.pathname}`, routes) ?? nearestName(`${method} ${url.pathname}`, routes);
  if (near !== undefined) return ` The nearest route is "${near}".`;
  if (routes.length === 0 || routes.length > MAX_LISTED_ROUTES) return '';
  return ` The routes are ${routes.map((route) => `"${route}"`).join(', ')}.`;
}

/** The query and the user's name are left out, as they may hold secrets. */
export function unmockedRequest({ method, origin }: ForeignRequest, url: URL, routes: readonly string[]): UsageError {
  const route = `${method} ${url.origin}${url.pathname}`;
  const advice = `Add that route under "http", or allow the real request with --allow-net ${url.host} (allowNet in code).`;
  return withDeepStack(`No mock answers ${route}.${hintAt(routes, method, url)} ${advice}`, origin);
}

export function refusedConnection(host: string, port: number): UsageError {
  const cause = `The network is off, and a client that routes cannot answer tried to connect to ${host}:${port}.`;
  return withDeepStack(
    `${cause} Replace its service, or allow it with --allow-net ${host}:${port} (allowNet in code).`,
  );
}
