import type { Duration } from '@org/core';
import type { z } from 'zod';

export const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const;

/** One call of a REST API. */
export interface Endpoint {
  readonly method: (typeof METHODS)[number];
  /** Below the base URL, with parameters in braces: `/v1/runs/{id}`. Empty for the base URL itself. */
  readonly path: string;
  /** An object of query parameters. A list repeats its parameter, and `undefined` leaves it out. */
  readonly query?: z.ZodType;
  /** Sent as JSON, unless `bodyFormat` says otherwise. */
  readonly body?: z.ZodType;
  readonly bodyFormat?: 'json' | 'form' | 'text';
  /** Checks the reply's JSON. Fields that it does not name are kept. Without it, the call answers nothing. */
  readonly reply?: z.ZodType;
  /** With `text`, the `reply` schema is given the body as it came. */
  readonly replyFormat?: 'json' | 'text';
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

type ReplyOf<Declared> = Declared extends { reply: infer Schema extends z.ZodType } ? z.output<Schema> : undefined;

/** A function for each endpoint. Its `path`, `query` and `body` arguments are typed by the declaration. */
export type RestClient<Endpoints extends Record<string, Endpoint>> = {
  readonly [Name in keyof Endpoints]: Record<never, never> extends ArgumentsOf<Endpoints[Name]>
    ? (call?: ArgumentsOf<Endpoints[Name]>) => Promise<ReplyOf<Endpoints[Name]>>
    : (call: ArgumentsOf<Endpoints[Name]>) => Promise<ReplyOf<Endpoints[Name]>>;
};
