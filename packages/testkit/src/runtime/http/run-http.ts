import type { Interceptor } from '@org/engine';
import { UsageError } from '@org/stage-kit';
import {
  createNetworkTransport,
  currentSurroundings,
  type HttpReply,
  type HttpTransport,
  messageOf,
  networkTransport,
  type Secrets,
  type Surroundings,
} from '@org/stage-kit/runtime';
import { allowHosts, type Exit, type ForeignRequest, leaveRun, openGate, portOf, unmockedRequest } from './gates.ts';
import { nockMayMatch } from './nock-copies.ts';
import { giveReply, replyAtOnce } from './replies.ts';
import { createRouteTable, type Routes } from './routes.ts';

export interface RunHttpOptions {
  readonly routes: Routes | undefined;
  readonly allowNet: readonly string[] | undefined;
  readonly secrets: Secrets;
  readonly elapsedMs: () => number;
  readonly wrapNetwork?: (send: HttpTransport) => HttpTransport;
}

/** The HTTP of one run. A request goes to its routes, or else the user's nock interceptors, or else an allowed host. */
export interface RunHttp {
  readonly send: HttpTransport;
  /** Fails a call that made an unmocked request, even if its code caught the error or its client reworded it. */
  readonly interceptor: Interceptor;
  /** Whether anything would reply to such a request. */
  takes(method: string, url: string): boolean;
  /** How many requests each route has had. */
  counts(): Map<string, number>;
}

const withoutProxy = createNetworkTransport({ proxy: false });

function passOn(request: ForeignRequest, exit: Exit, transport: HttpTransport): Promise<HttpReply> {
  return leaveRun(exit, () => request.passOn?.() ?? transport(request));
}

export function createRunHttp({
  routes,
  allowNet,
  secrets,
  elapsedMs,
  wrapNetwork = (send) => send,
}: RunHttpOptions): RunHttp {
  const table = createRouteTable(routes);
  const allows = allowHosts(allowNet);
  const network = wrapNetwork((request) => passOn(request, { mayConnect: true }, networkTransport));
  const mistakes = new WeakMap<Surroundings, unknown>();

  function failCall(error: unknown): unknown {
    const surroundings = currentSurroundings();
    if (surroundings && !mistakes.has(surroundings)) mistakes.set(surroundings, error);
    return error;
  }

  async function sendUnrouted(request: ForeignRequest, url: URL): Promise<HttpReply> {
    const isAllowed = allows(url.hostname, portOf(url));
    const isNocks = nockMayMatch(url);
    if (isAllowed && !isNocks) return network(request);
    const unmocked = unmockedRequest(request, url, table.keys);
    if (!isNocks) throw failCall(unmocked);
    const exit: Exit = { mayConnect: isAllowed };
    try {
      return await passOn(request, exit, withoutProxy);
    } catch (error) {
      throw exit.wasRefused || /Nock: (No match|Disallowed)/.test(messageOf(error)) ? failCall(unmocked) : error;
    }
  }

  let lastUrl: URL | undefined;

  function urlOf({ url }: ForeignRequest): URL {
    if (lastUrl?.href === url) return lastUrl;
    if (!URL.canParse(url)) throw new UsageError('A request needs a URL that starts with http:// or https://.');
    return (lastUrl = new URL(url));
  }

  async function send(request: ForeignRequest): Promise<HttpReply> {
    const url = urlOf(request);
    const result = table.nextReply(request, url, elapsedMs());
    if (result === undefined) return sendUnrouted(request, url);
    const reply = result instanceof Promise ? await result.catch((error) => Promise.reject(failCall(error))) : result;
    return replyAtOnce(reply) ?? giveReply(reply, request);
  }

  openGate(secrets, { allows, failCall });
  return {
    send,
    counts: table.counts,
    interceptor(_call, next) {
      const surroundings = currentSurroundings() as Surroundings;
      const fail = (error: unknown): Promise<never> => Promise.reject(mistakes.get(surroundings) ?? error);
      return next().then((result) => (mistakes.has(surroundings) ? fail(undefined) : result), fail);
    },
    takes(method, address) {
      if (!URL.canParse(address)) return false;
      const url = new URL(address);
      return table.has(method, url) || allows(url.hostname, portOf(url)) || nockMayMatch(url);
    },
  };
}
