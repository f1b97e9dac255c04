import { StageKitError } from '../errors.ts';
import { defineService } from './service.ts';

export interface HttpRequest {
  /** In upper case. */
  method: string;
  url: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body?: string;
  /** The exact content, where it is not `body` in UTF-8. */
  bytes?: Uint8Array;
  /**
   * A successful reply holds a credential that the run does not know yet, so events leave its body out.
   * @internal
   */
  secretReply?: boolean;
  signal?: AbortSignal;
  /** The client declares the request safe to repeat, whatever its method. */
  idempotent?: boolean;
  /** A longer reply is refused with a `tooLarge` {@link NetworkError}. */
  maxReplyBytes?: number;
  /** Returns the `https.Agent` for a private CA or a client certificate. Only a real connection asks for it. */
  agent?: () => Promise<object>;
}

export interface HttpReply {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body: string;
  /** The exact content, where it is not `body` in UTF-8. */
  bytes?: Uint8Array;
  /**
   * Each header's name as the server spelled it, by its name in lower case.
   * @internal
   */
  headerNames?: Record<string, string>;
}

/** Sends one request, and resolves with its reply whatever the status. With no reply it rejects with a {@link NetworkError}. */
export type HttpTransport = (request: HttpRequest) => Promise<HttpReply>;

/** The run's HTTP as a service: a table of routes in a test, the network in the host. */
export const Http = defineService<HttpTransport>('stage-kit.http');

export type NetworkFailure = 'refused' | 'reset' | 'timeout' | 'unknownHost' | 'tls' | 'tooLarge' | 'other';

/** A request that got no usable reply. */
export class NetworkError extends StageKitError {
  static override readonly kind: string = 'NetworkError';

  constructor(
    readonly failure: NetworkFailure,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const IDEMPOTENT_METHODS = new Set(['GET', 'HEAD', 'PUT', 'DELETE']);

/** Whether Orca takes a request with this method to be safe to repeat. */
export function isIdempotent(method: string): boolean {
  return IDEMPOTENT_METHODS.has(method);
}
