import type { Duration } from '@org/stage-kit';
import type { NetworkFailure } from '@org/stage-kit/runtime';

/** What a route answers. With no fields it is an empty 200. */
export interface Reply {
  /** 200 by default. */
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string | number>>;
  /** Text is sent as it is, and anything else as JSON. */
  readonly body?: unknown;
  /** Fails the request with no reply. */
  readonly error?: NetworkFailure;
  /** Never answers: the client's timeout ends the request, or else a `timeout` error after an hour of virtual time. */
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
  /** The virtual time since the run began. */
  readonly atMs: number;
  /** Counts this route's requests, from 1. */
  readonly count: number;
}

/** Works out a reply. An error that it throws fails the run. */
export type ReplyHandler = (request: RouteRequest) => Reply | Promise<Reply>;

/**
 * Replies by route. A list is given in turn, and its last entry repeats. The most specific route that matches answers.
 *
 * @example
 * {
 *   'POST https://ci.example.com/jobs': { status: 201, body: { id: 7 } },
 *   'GET /jobs/:id': [{ body: { done: false }, times: 3 }, { status: 503 }, { body: { done: true } }],
 * }
 */
export type Routes = Readonly<Record<string, Reply | ReplyHandler | readonly (Reply | ReplyHandler)[]>>;
