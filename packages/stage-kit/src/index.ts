/** @module @org/stage-kit */
export * from '@org/core';
export { z } from 'zod';
export { backoff, type BackoffRange } from './flow/backoff.ts';
export {
  cleanUpOnCancel,
  type LinkedSignal,
  linkSignals,
  sleep,
  timeout,
  TimeoutError,
  withoutCancel,
} from './flow/cancel.ts';
export { markRetryable, retry, type RetryOptions } from './flow/retry.ts';
export { type PollingBehavior, startThenPoll } from './flow/start-then-poll.ts';
export type { RunOptions } from './flow/surroundings.ts';
export type { Credentials, OAuth2Credentials, RestClientOptions } from './rest/client-options.ts';
export type { CallOptions, Endpoint, RestClient } from './rest/endpoint.ts';
export { defineRestClient } from './rest/rest-client.ts';
export { RestError, type RestErrorDetails } from './rest/rest-error.ts';
export { Artifact, type ArtifactInput, artifactInput, resolveArtifact } from './schemas/artifacts.ts';
export { duration, secret } from './schemas/fields.ts';
export { type TlsOptions, tlsOptions } from './tls/tls-options.ts';
