import { AsyncLocalStorage } from 'node:async_hooks';
import { UsageError } from '@org/stage-kit';
import {
  currentSurroundings,
  type HttpReply,
  type HttpRequest,
  nearestName,
  type Secrets,
  type Surroundings,
} from '@org/stage-kit/runtime';
import { fitsWildcards } from './route-pattern.ts';

/** Whether a connection to a host and port may really be made. */
type HostFilter = (host: string, port: number) => boolean;

const ENTRY = /^(\[[\da-f:.]+\]|[\w.*-]+)(?::(\d+))?$/i;

const bare = (host: string): string => host.toLowerCase().replace(/^\[|\]$/g, '');

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

function parseEntry(entry: string): HostFilter {
  const url = /^https?:\/\//.test(entry) && URL.canParse(entry) ? new URL(entry) : undefined;
  const [, name, number] = ENTRY.exec(url ? `${url.hostname}:${portOf(url)}` : entry) ?? [];
  if (name === undefined) {
    throw new UsageError(`"${entry}" is not a host to allow. Write host, host:port, *.domain or *.`);
  }
  return (host, port) => fitsWildcards(bare(name), bare(host)) && (number === undefined || Number(number) === port);
}

export function allowHosts(entries: readonly string[] = []): HostFilter {
  const filters = entries.map(parseEntry);
  return (host, port) => filters.some((allows) => allows(host, port));
}

/** A reply as another client than ours needs it. */
export interface RawReply extends HttpReply {
  /** Each `Set-Cookie` header. Unlike other headers, they cannot be split again once joined. */
  readonly cookies?: readonly string[];
  /** What a real `fetch` reported besides. */
  readonly fetched?: Pick<Response, 'url' | 'redirected' | 'statusText'>;
}

/** A request of another client than ours. */
export interface ForeignRequest extends HttpRequest {
  /** Holds the stack of the author's call, where the request reaches the run only later. */
  readonly origin?: Error;
  /** Sends it as that client would have, with its own TLS settings. */
  readonly passOn?: () => Promise<RawReply>;
}

/** What one run lets through. */
interface Gate {
  readonly allows: HostFilter;
  /** Fails the call in progress with this error, even if its code catches it. */
  failCall(error: unknown): void;
}

/** A request that is on its way out of a run, to nock or to the network. */
export interface Exit {
  readonly mayConnect: boolean;
  wasRefused?: boolean;
}

// A run is known by the owner of its secrets: all its calls carry it, also in the host of `--via-host`.
const gates = new WeakMap<object, Gate>();
const exits = new AsyncLocalStorage<Exit>();

export function openGate(secrets: Secrets, gate: Gate): void {
  gates.set(secrets.owner, gate);
}

/** The run whose code is running now, unless that code is a request on its way out. */
export function currentRun(): { gate: Gate; surroundings: Surroundings } | undefined {
  const surroundings = currentSurroundings();
  const gate = surroundings && gates.get(surroundings.secrets.owner);
  return surroundings && gate && !currentExit() ? { gate, surroundings } : undefined;
}

export function currentExit(): Exit | undefined {
  return exits.getStore();
}

export function leaveRun<Result>(exit: Exit, send: () => Result): Result {
  return exits.run(exit, send);
}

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

/**
 * nock 15 intercepts at the socket, below the guard that keeps a run off the network, so a run cannot safely hand it a
 * request. It is an ES module, which only the registry of the library that it is built on reveals.
 */
function hintAtNock(): string {
  const registry = Reflect.get(globalThis, '__MSW_INTERCEPTORS_REGISTRY') as Map<symbol, unknown> | undefined;
  return registry?.has(Symbol.for('socket-interceptor'))
    ? ' A run does not use the interceptors of nock 15. To keep them, install nock@14.'
    : '';
}

/** The query and the user's name are left out, as they may hold secrets. */
export function unmockedRequest({ method, origin }: ForeignRequest, url: URL, routes: readonly string[]): UsageError {
  const route = `${method} ${url.origin}${url.pathname}`;
  const advice = `Add that route under "http", or allow the real request with --allow-net ${url.host} (allowNet in code).`;
  return withDeepStack(`No mock matches ${route}.${hintAt(routes, method, url)} ${advice}${hintAtNock()}`, origin);
}

export function refusedConnection(host: string, port: number): UsageError {
  const cause = `The network is off, and a client that routes cannot mock tried to connect to ${host}:${port}.`;
  return withDeepStack(
    `${cause} Replace its service, or allow it with --allow-net ${host}:${port} (allowNet in code).`,
  );
}
