import type { HttpRequest } from '@org/stage-kit/runtime';
import { readBody } from './bodies.ts';
import { checkReply } from './reply-schema.ts';
import { parseRoute, type RoutePattern } from './route-pattern.ts';
import type { Reply, ReplyHandler, Routes } from './routes.ts';

interface Route {
  readonly key: string;
  readonly pattern: RoutePattern;
  readonly replies: readonly (Reply | ReplyHandler)[];
  count: number;
}

interface Match {
  readonly route: Route;
  readonly params: Readonly<Record<string, string>>;
}

/** The routes of one run, with the count of each one's requests. */
export interface RouteTable {
  readonly keys: readonly string[];
  has(method: string, url: URL): boolean;
  /** The next reply of the most specific route that matches, if any does. */
  answer(request: HttpRequest, url: URL, atMs: number): Reply | Promise<Reply> | undefined;
}

function replyInTurn({ replies, count }: Route): Reply | ReplyHandler | undefined {
  let served = 0;
  for (const reply of replies) {
    served += typeof reply === 'function' ? 1 : (reply.times ?? 1);
    if (count <= served) return reply;
  }
  return replies.at(-1);
}

export function createRouteTable(given: Routes = {}): RouteTable {
  const routes = Object.entries(given)
    .map(([key, replies]): Route => ({ key, pattern: parseRoute(key), replies: [replies].flat(), count: 0 }))
    .sort((one, other) => other.pattern.specificity - one.pattern.specificity);

  function findMatch(method: string, url: URL): Match | undefined {
    for (const route of routes) {
      const params = route.pattern.match(method, url);
      if (params !== undefined) return { route, params };
    }
    return undefined;
  }

  // A poll asks for the same thing again and again.
  let last: { method: string; url: URL; match: Match | undefined } | undefined;

  return {
    keys: Object.keys(given),
    has: (method, url) => findMatch(method, url) !== undefined,
    answer({ method, headers, body }, url, atMs) {
      if (last?.method !== method || last.url !== url) last = { method, url, match: findMatch(method, url) };
      if (last.match === undefined) return undefined;
      const { route, params } = last.match;
      const count = ++route.count;
      const reply = replyInTurn(route);
      if (typeof reply !== 'function') return reply;
      const query = Object.fromEntries(url.searchParams);
      const request = { method, url: url.href, params, query, headers, body: readBody(body, headers), atMs, count };
      return (async () => checkReply(await reply(request), route.key))();
    },
  };
}
