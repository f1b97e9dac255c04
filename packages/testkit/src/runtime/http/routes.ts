import { type Duration, UsageError, z } from '@org/stage-kit';
import type { HttpRequest, NetworkFailure } from '@org/stage-kit/runtime';
import { durationSchema, findMistake } from '../../documents/validation.ts';
import { FAILURE_NAMES, readBody } from './replies.ts';
import { parseRoute, type RoutePattern } from './route-pattern.ts';

/** A route's reply. With no fields it is an empty 200. */
export interface Reply {
  /** 200 by default. */
  readonly status?: number;
  /** A list repeats its header. */
  readonly headers?: Readonly<Record<string, string | number | readonly string[]>>;
  /** Text and bytes are sent as they are, and anything else as JSON. */
  readonly body?: unknown;
  /** Bytes in place of `body`, for a YAML or JSON file. */
  readonly bodyBase64?: string;
  /** Fails the request with no reply. */
  readonly error?: NetworkFailure;
  /** Never replies: the client's timeout ends the request, or else a `timeout` error after an hour of virtual time. */
  readonly hang?: boolean;
  /** The virtual time before the reply or the error. */
  readonly delay?: Duration;
  /** How many requests get this reply before the next in the list takes over. 1 by default. */
  readonly times?: number;
}

/** A request, as a {@link ReplyHandler} sees it. Nothing in it is masked. */
export interface RouteRequest {
  readonly method: string;
  readonly url: string;
  /** The values of the route's `:name` segments. */
  readonly params: Readonly<Record<string, string>>;
  readonly query: Readonly<Record<string, string>>;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  /** Parsed if it is JSON, and text otherwise. */
  readonly body: unknown;
  /** The body exactly as it was sent. */
  readonly bytes?: Buffer;
  /** The fields and files of a URL-encoded or multipart body. */
  readonly form?: FormData;
  /** The virtual time since the run began. */
  readonly atMs: number;
  /** Counts this route's requests, from 1. */
  readonly count: number;
}

/** Works out a reply. An error that it throws fails the run. */
export type ReplyHandler = (request: RouteRequest) => Reply | Promise<Reply>;

/**
 * Replies by route. A list is given in turn, and its last entry repeats. The most specific route that matches is used.
 *
 * @example
 * {
 *   'POST https://ci.example.com/jobs': { status: 201, body: { id: 7 } },
 *   'GET /jobs/:id': [{ body: { done: false }, times: 3 }, { status: 503 }, { body: { done: true } }],
 * }
 */
export type Routes = Readonly<Record<string, Reply | ReplyHandler | readonly (Reply | ReplyHandler)[]>>;

/** JSON would turn a `Blob`, a stream or a form into `{}`. */
function isSendable(body: unknown): boolean {
  if (typeof body !== 'object' || body === null || Array.isArray(body) || ArrayBuffer.isView(body)) return true;
  return !(body instanceof Blob || Symbol.iterator in body || Symbol.asyncIterator in body);
}

export const replySchema = z
  .strictObject({
    status: z.int().min(200).max(599).describe('200 by default.'),
    headers: z.record(z.string(), z.union([z.string(), z.number(), z.array(z.string())])),
    body: z
      .unknown()
      .refine(isSendable, 'Expected text, a Buffer or JSON')
      .describe('Text is sent as it is, and anything else as JSON.'),
    bodyBase64: z
      .string()
      .regex(/^[\w+/\s-]*={0,2}\s*$/, 'Expected base64')
      .describe('Bytes, in place of body.'),
    error: z.enum(FAILURE_NAMES).describe('Fails the request with no reply.'),
    hang: z.boolean().describe('Never replies.'),
    delay: durationSchema.describe('The virtual time before the reply.'),
    times: z.int().min(1).describe('How many requests get this reply before the next in the list takes over.'),
  })
  .partial()
  .refine(({ body, bodyBase64 }) => body === undefined || bodyBase64 === undefined, 'Set body or bodyBase64, not both');

/** Checks what a route's function returned. */
function checkReply(reply: unknown, route: string): Reply {
  const mistake = findMistake(replySchema, reply, ['reply']);
  if (mistake === undefined) return reply as Reply;
  throw new UsageError(
    `The function of the route "${route}" must return a reply such as { status, body }. ${mistake.message}`,
  );
}

async function formOf(bytes: Buffer | undefined, type = ''): Promise<FormData | undefined> {
  if (!/^(multipart\/form-data|application\/x-www-form-urlencoded)/i.test(type)) return undefined;
  const content = new Response(bytes as Buffer<ArrayBuffer> | undefined, { headers: { 'content-type': type } });
  // A malformed form is still there as `bytes`.
  return content.formData().catch(() => undefined);
}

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
interface RouteTable {
  readonly keys: readonly string[];
  counts(): Map<string, number>;
  has(method: string, url: URL): boolean;
  /** The next reply of the most specific route that matches, if any does. */
  nextReply(request: HttpRequest, url: URL, atMs: number): Reply | Promise<Reply> | undefined;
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
    counts: () => new Map(routes.map(({ key, count }) => [key, count])),
    has: (method, url) => findMatch(method, url) !== undefined,
    nextReply({ method, headers, body, bytes: exact = body }, url, atMs) {
      if (last?.method !== method || last.url !== url) last = { method, url, match: findMatch(method, url) };
      if (last.match === undefined) return undefined;
      const { route, params } = last.match;
      const count = ++route.count;
      const reply = replyInTurn(route);
      if (typeof reply !== 'function') return reply;
      const query = Object.fromEntries(url.searchParams);
      const bytes = exact === undefined ? undefined : Buffer.from(exact);
      const request = {
        method,
        url: url.href,
        params,
        query,
        headers,
        body: readBody(body, headers),
        bytes,
        atMs,
        count,
      };
      return formOf(bytes, headers['content-type']).then(async (form) =>
        checkReply(await reply({ ...request, form }), route.key),
      );
    },
  };
}
