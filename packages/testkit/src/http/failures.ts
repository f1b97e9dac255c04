import { NetworkError, type NetworkFailure } from '@org/stage-kit/runtime';

/** Node's code for each failure, and its cause in words. */
const FAILURES: Readonly<Record<NetworkFailure, readonly [code: string, reason: string]>> = {
  refused: ['ECONNREFUSED', 'the connection was refused'],
  reset: ['ECONNRESET', 'the connection was reset'],
  timeout: ['ETIMEDOUT', 'the connection timed out'],
  unknownHost: ['ENOTFOUND', 'the host name is unknown'],
  tls: ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', "the server's certificate is not trusted"],
  tooLarge: ['EMSGSIZE', 'the reply is too long'],
  other: ['EIO', 'the request failed'],
};

export const FAILURE_NAMES = Object.keys(FAILURES) as [NetworkFailure, ...NetworkFailure[]];

/** The error of a request that was made to fail. */
export function networkError(failure: NetworkFailure): NetworkError {
  const [code, reason] = FAILURES[failure];
  return new NetworkError(failure, `${reason} (${code})`);
}

/** A failure as Node's own sockets report it, which is what other clients look for. */
export function toSystemError(error: NetworkError): Error {
  if (error.cause instanceof Error) return error.cause;
  return Object.assign(new Error(error.message), { code: FAILURES[error.failure][0] });
}

/** The reverse of {@link toSystemError}. */
export function fromSystemError(error: NodeJS.ErrnoException): NetworkError {
  const failure = FAILURE_NAMES.find((name) => FAILURES[name][0] === error.code) ?? 'other';
  return new NetworkError(failure, error.message, { cause: error });
}
