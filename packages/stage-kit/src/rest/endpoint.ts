import { type Duration, toMillis, UsageError } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import type { z } from 'zod';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const;

const BODY_FORMATS = ['json', 'form', 'text', 'bytes', 'multipart'] as const;
const REPLY_FORMATS = ['json', 'text', 'bytes'] as const;

/** One call of a REST API. */
export interface Endpoint {
  readonly method: (typeof METHODS)[number];
  /** Below the base URL, with parameters in braces: `/v1/runs/{id}`. Empty for the base URL itself. */
  readonly path: string;
  /** An object of query parameters. A list repeats its parameter, and `undefined` leaves it out. */
  readonly query?: z.ZodType;
  /** The schema of the request's body. */
  readonly body?: z.ZodType;
  /**
   * By default a `Uint8Array` or `Blob` is sent as `bytes`, a `FormData` as `multipart`, a `URLSearchParams` as a
   * `form`, and anything else as `json`. In a `multipart` object, a `File`, `Blob` or `Uint8Array` is a file.
   */
  readonly bodyFormat?: (typeof BODY_FORMATS)[number];
  /** Checks the reply's JSON. Fields that it does not name are kept. Without it, the call returns nothing. */
  readonly reply?: z.ZodType;
  /** With `text`, the `reply` schema checks the body as text. With `bytes`, the call returns a `Buffer`. */
  readonly replyFormat?: (typeof REPLY_FORMATS)[number];
  /** Makes the call return `{ status, headers, body }`. Header names are in lower case. */
  readonly fullReply?: boolean;
  /**
   * Makes the call return an async iterable of pages. `link` follows the `Link` header's `rel="next"`. Otherwise
   * `cursor` is the dotted path of the cursor in a reply, and `query` is the parameter that sends it back.
   */
  readonly paging?: 'link' | { readonly cursor: string; readonly query: string };
  /** Asking for a page past this many throws a `RestError`. 100 by default. */
  readonly maxPages?: number;
  readonly headers?: Readonly<Record<string, string>>;
  /**
   * Sends an `Idempotency-Key` header, or the header named here. Its value is the same whenever one task repeats
   * this request, and differs for any other request and after a restart.
   */
  readonly idempotencyKey?: boolean | string;
  /** Whether the call is safe to repeat after a network error, 429, 502 or 504. By default its method decides. */
  readonly idempotent?: boolean;
  /** Replaces the client's `timeout`. */
  readonly timeout?: Duration;
}

/** What any call may add to its endpoint. */
export interface CallOptions {
  readonly headers?: Readonly<Record<string, string | undefined>>;
  /** Replaces the endpoint's path and query, as with a `Location`. It must have the origin of the base URL. */
  readonly url?: string;
  /** Stops the call, as the run's own signal still does. */
  readonly signal?: AbortSignal;
  /** Replaces the derived key, as when the body holds a time and so differs between attempts. */
  readonly idempotencyKey?: string;
}

/** The arguments of a call to any endpoint. */
export interface CallArguments extends CallOptions {
  readonly path?: Readonly<Record<string, unknown>>;
  readonly query?: unknown;
  readonly body?: unknown;
}

type ParameterNames<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | ParameterNames<Rest> : never;

type PathArgument<Path> = [ParameterNames<Path>] extends [never]
  ? unknown
  : { readonly path: Readonly<Record<ParameterNames<Path>, string | number>> };

type SchemaArgument<Declared, Key extends string> =
  Declared extends Record<Key, infer Schema extends z.ZodType>
    ? Record<never, never> extends z.input<Schema>
      ? Partial<Record<Key, z.input<Schema>>>
      : Record<Key, z.input<Schema>>
    : unknown;

type ArgumentsOf<Declared extends Endpoint> = CallOptions &
  PathArgument<Declared['path']> &
  SchemaArgument<Declared, 'query'> &
  SchemaArgument<Declared, 'body'>;

type BodyOf<Declared> = Declared extends { reply: infer Schema extends z.ZodType }
  ? z.output<Schema>
  : Declared extends { replyFormat: 'bytes' }
    ? Buffer
    : undefined;

type ReplyOf<Declared> = Declared extends { fullReply: true }
  ? { status: number; headers: Partial<Record<string, string>>; body: BodyOf<Declared> }
  : BodyOf<Declared>;

type ResultOf<Declared> = Declared extends { paging: NonNullable<unknown> }
  ? AsyncIterable<ReplyOf<Declared>>
  : Promise<ReplyOf<Declared>>;

/** A function for each endpoint. Its `path`, `query` and `body` arguments are typed by the declaration. */
export type RestClient<Endpoints extends Record<string, Endpoint>> = {
  readonly [Name in keyof Endpoints]: Record<never, never> extends ArgumentsOf<Endpoints[Name]>
    ? (call?: ArgumentsOf<Endpoints[Name]>) => ResultOf<Endpoints[Name]>
    : (call: ArgumentsOf<Endpoints[Name]>) => ResultOf<Endpoints[Name]>;
};

/** Stage files run unchecked by the compiler, and a misspelt option would be ignored in silence. */
export function refuseUnknownKeys(given: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const advice = didYouMean(unknown, known) || ` It may have: ${known.join(', ')}.`;
  throw new UsageError(`${owner} has an unknown member "${unknown}".${advice}`);
}

const MEMBERS =
  'method path query body bodyFormat reply replyFormat fullReply paging maxPages headers idempotencyKey idempotent timeout';

export function checkEndpoint(name: string, endpoint: Endpoint): void {
  const owner = `Endpoint "${name}"`;
  if (!METHODS.includes(endpoint?.method)) throw new UsageError(`${owner} needs a "method": ${METHODS.join(', ')}.`);
  refuseUnknownKeys(endpoint, MEMBERS.split(' '), owner);
  if (typeof endpoint.path !== 'string' || !/^(\/[^?#]*)?$/.test(endpoint.path)) {
    throw new UsageError(`${owner} needs a "path" that starts with "/" and has no "?". Declare parameters in "query".`);
  }
  const colonStyle = /\/:(\w+)/.exec(endpoint.path)?.[1];
  if (colonStyle) throw new UsageError(`${owner}: write the path parameter ":${colonStyle}" as "{${colonStyle}}".`);
  for (const part of ['query', 'body', 'reply'] as const) {
    if (endpoint[part] === undefined || typeof endpoint[part].safeParse === 'function') continue;
    throw new UsageError(`${owner}: "${part}" must be a zod schema, such as z.object({ … }).`);
  }
  for (const [key, formats] of [
    ['bodyFormat', BODY_FORMATS],
    ['replyFormat', REPLY_FORMATS],
  ] as const) {
    if (endpoint[key] === undefined || formats.some((format) => format === endpoint[key])) continue;
    throw new UsageError(`${owner}: "${key}" must be one of ${formats.join(', ')}.`);
  }
  const { paging = 'link', maxPages = 1 } = endpoint;
  if (paging !== 'link' && !(typeof paging?.cursor === 'string' && typeof paging.query === 'string')) {
    throw new UsageError(`${owner}: "paging" must be 'link', or such as { cursor: 'meta.next', query: 'after' }.`);
  }
  if (!(Number.isInteger(maxPages) && maxPages >= 1)) {
    throw new UsageError(`${owner}: "maxPages" must be a whole number from 1.`);
  }
  if (endpoint.timeout !== undefined) toMillis(endpoint.timeout, `${owner}: "timeout"`);
}
