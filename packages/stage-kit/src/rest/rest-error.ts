import { StageKitError } from '@org/core';
import {
  type HttpReply,
  type HttpRequest,
  isIdempotent,
  maskHeaders,
  type NetworkError,
  type NetworkFailure,
  type Surroundings,
} from '@org/core/runtime';
import type { Endpoint } from './endpoint.ts';

/** What a {@link RestError} knows. Secrets in it are masked. */
export interface RestErrorDetails {
  readonly method: string;
  readonly url: string;
  /** `status` for a reply outside 2xx, `invalidReply` for one that its schema refused; otherwise there was no reply. */
  readonly failure: 'status' | 'invalidReply' | NetworkFailure;
  readonly status?: number;
  /** The reply's JSON, or else its text. */
  readonly body?: unknown;
  /** The reply's headers, with names in lower case. */
  readonly headers?: Partial<Record<string, string>>;
  /** Whether the engine calls the task again, and whether `retry` does by default. */
  readonly retryable: boolean;
  /** What the reply's `Retry-After` asked for. */
  readonly retryAfterMs?: number;
}

/** A REST call that failed. Its message names the method, the URL, the status and the cause. */
export class RestError extends StageKitError implements RestErrorDetails {
  static override readonly kind: string = 'RestError';

  declare readonly method: string;
  declare readonly url: string;
  declare readonly failure: RestErrorDetails['failure'];
  declare readonly status?: number;
  declare readonly body?: unknown;
  declare readonly headers?: Partial<Record<string, string>>;
  declare readonly retryable: boolean;
  declare readonly retryAfterMs?: number;

  constructor(message: string, details: RestErrorDetails, options?: ErrorOptions) {
    super(message, options);
    Object.assign(this, details);
  }
}

/** One request, with what is needed to explain its failure. */
export interface Exchange {
  readonly endpoint: Endpoint;
  readonly request: HttpRequest;
  readonly surroundings: Surroundings;
}

const MAX_EXCERPT_LENGTH = 300;

/** The start of a body on one line. Mask it first: a secret that is cut in two is no longer recognised. */
export function excerptOf(text: string, length = MAX_EXCERPT_LENGTH): string {
  const line = text.slice(0, length).replace(/[\s\p{Cc}]+/gu, ' ');
  return text.length > length ? `${line.trim()}…` : line.trim();
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** `Retry-After` is either seconds or a date. */
function readRetryAfter(header: string | undefined, now: number): number | undefined {
  if (header === undefined) return undefined;
  if (/^\d+(\.\d+)?$/.test(header)) return Math.round(Number(header) * 1000);
  // The asctime form names no zone, but is in GMT like the others.
  const date = /^[A-Za-z]{3}/.test(header) ? Date.parse(header.replace(/:\d\d \d{4}$/, '$& GMT')) : NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - now);
}

function isRepeatable({ endpoint }: Exchange): boolean {
  return endpoint.idempotent ?? isIdempotent(endpoint.method);
}

export function failed(
  { request: { method, url }, surroundings: { secrets } }: Exchange,
  what: string,
  details: Omit<RestErrorDetails, 'method' | 'url'>,
  options?: ErrorOptions,
): RestError {
  return new RestError(
    secrets.maskText(`${method} ${url} ${what}`),
    secrets.mask({ method, url, ...details }),
    options,
  );
}

export function noReply(exchange: Exchange, error: NetworkError): RestError {
  const retryable = error.failure !== 'tooLarge' && isRepeatable(exchange);
  return failed(exchange, `failed: ${error.message}`, { failure: error.failure, retryable }, { cause: error });
}

export function badStatus(exchange: Exchange, { status, headers, body }: HttpReply): RestError {
  const { secrets, clock } = exchange.surroundings;
  const redirect = status < 400 && headers.location && `a redirect to ${headers.location}, which is not followed`;
  const cause = excerptOf(secrets.maskText(redirect || body));
  return failed(exchange, `answered ${status}${cause && `: ${cause}`}`, {
    failure: 'status',
    status,
    body: jsonOrText(body),
    headers: maskHeaders(headers),
    // Orca takes a 503 to mean that nothing was done, and so repeats even a POST.
    retryable: status === 503 || ([429, 502, 504].includes(status) && isRepeatable(exchange)),
    retryAfterMs: readRetryAfter(headers['retry-after'], clock.now()),
  });
}

export function invalidReply(exchange: Exchange, { status, body }: HttpReply, problem: string): RestError {
  const details = { failure: 'invalidReply', status, body: jsonOrText(body), retryable: false } as const;
  return failed(exchange, `answered ${status}, but ${problem}`, details);
}
