import { UsageError } from '@org/stage-kit';
import { didYouMean } from '@org/stage-kit/runtime';

/** A route's key, such as `GET https://ci.example.com/jobs/:id?full=true`, ready to match requests. */
export interface RoutePattern {
  /** Of two patterns that match, the one with the higher number is the more specific. */
  readonly specificity: number;
  /** The values of the `:name` segments, or `undefined` for a request that is not this route's. */
  match(method: string, url: URL): Record<string, string> | undefined;
}

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];
const ROUTE = /^(?:([A-Za-z]+)\s+)?(https?:\/\/[^/?#\s]+)?(\/[^?#]*)?(?:\?([^#]*))?$/;
const PARAMETER = /^:[A-Za-z_]\w*$/;

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Whether text fits a pattern in which `*` stands for any text. */
export function fitsWildcards(pattern: string, text: string): boolean {
  if (!pattern.includes('*')) return pattern === text;
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop() ?? '';
  if (!text.startsWith(first)) return false;
  let read = first.length;
  for (const part of middle) {
    const found = text.indexOf(part, read);
    if (found < 0) return false;
    read = found + part.length;
  }
  return text.length - last.length >= read && text.endsWith(last);
}

function segmentsOf(path: string): string[] {
  return path.replace(/\/$/, '').split('/');
}

function matchPath(expected: readonly string[], path: string): Record<string, string> | undefined {
  const actual = segmentsOf(path).map(decode);
  const takesRest = expected.at(-1) === '*';
  if (takesRest ? actual.length < expected.length - 1 : actual.length !== expected.length) return undefined;
  const params: [string, string][] = [];
  for (const [index, segment] of expected.entries()) {
    const found = actual[index] ?? '';
    if (PARAMETER.test(segment)) params.push([segment.slice(1), found]);
    else if (!fitsWildcards(decode(segment), found)) return undefined;
  }
  return Object.fromEntries(params);
}

/** @throws {UsageError} saying how to write a route */
export function parseRoute(route: string): RoutePattern {
  const [, verb, origin, path, search] = ROUTE.exec(route.trim().replace(/(^|\s)\*$/, '$1/*')) ?? [];
  if (origin === undefined ? path === undefined : !URL.canParse(origin.replaceAll('*', '1.x').replace(/:1\.x$/, ''))) {
    throw new UsageError(
      `"${route}" is not a route. Write it as "GET https://example.com/jobs/:id" or "GET /jobs/:id".`,
    );
  }
  const method = verb?.toUpperCase();
  if (method !== undefined && !METHODS.includes(method)) {
    throw new UsageError(`The route "${route}" has no known method.${didYouMean(method, METHODS)}`);
  }
  const server = origin?.includes('*') ? origin.toLowerCase() : origin && new URL(origin).origin;
  const segments = segmentsOf(path ?? '/');
  const query = [...new URLSearchParams(search)];
  const literals = segments.filter((segment) => !PARAMETER.test(segment) && !segment.includes('*'));
  const ranks = [literals.length, segments.at(-1) === '*' ? 0 : 1, query.length, server ? 1 : 0, method ? 1 : 0];

  return {
    specificity: ranks.reduce((total, rank) => total * 100 + rank),
    match(actualMethod, url) {
      if (method !== undefined && method !== actualMethod) return undefined;
      if (server !== undefined && !fitsWildcards(server, url.origin)) return undefined;
      const hasQuery = query.every(([name, value]) =>
        url.searchParams.getAll(name).some((actual) => fitsWildcards(value, actual)),
      );
      return hasQuery ? matchPath(segments, url.pathname) : undefined;
    },
  };
}
