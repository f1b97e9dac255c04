import { StageKitError } from '@org/core';
import type { NetworkFailure } from '@org/core/runtime';

/** What a {@link RestError} knows. Secrets in it are masked. */
export interface RestErrorDetails {
  readonly method: string;
  readonly url: string;
  /** `status` for a reply outside 2xx, `invalidReply` for one that its schema refused; otherwise there was no reply. */
  readonly failure: 'status' | 'invalidReply' | NetworkFailure;
  readonly status?: number;
  /** The reply's JSON, or else its text. */
  readonly body?: unknown;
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
  declare readonly retryable: boolean;
  declare readonly retryAfterMs?: number;

  constructor(message: string, details: RestErrorDetails, options?: ErrorOptions) {
    super(message, options);
    Object.assign(this, details);
  }
}
