import { UsageError } from '@org/core';
import { isSecretName, type Secrets } from '@org/core/runtime';

/** How a client proves who it is. Whatever is given here becomes a secret of the run, and is masked everywhere. */
export interface Credentials {
  /** Sent as `Authorization: Bearer`. */
  readonly token?: string;
  /** With `password`, sent as basic auth when there is no token. */
  readonly username?: string;
  readonly password?: string;
  /** For any other scheme, such as `{ 'x-api-key': key }`. */
  readonly headers?: Readonly<Record<string, string | undefined>>;
}

type GivenHeaders = Readonly<Record<string, string | undefined>> | undefined;

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

/** Registers a header's value, and the part after a scheme such as `Bearer`, which a server may echo alone. */
function addSecret(value: string, secrets: Secrets): void {
  secrets.add(value.trim().replace(/^[A-Za-z]+ +/, ''));
}

export function credentialHeaders(credentials: Credentials | undefined, secrets: Secrets): GivenHeaders {
  const { token, username, password = '', headers } = credentials ?? {};
  for (const value of Object.values(headers ?? {})) addSecret(value ?? '', secrets);
  if (token) return { authorization: `Bearer ${token}`, ...headers };
  if (username === undefined) return headers;
  secrets.add(password);
  return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`, ...headers };
}

/** Merges headers, later ones winning whatever their case, and registers those whose names suggest a secret. */
export function mergeHeaders(layers: readonly GivenHeaders[], secrets: Secrets): Record<string, string> {
  const merged = new Map<string, string>();
  for (const layer of layers) {
    for (const name in layer) {
      const given = layer[name];
      if (given === undefined) continue;
      const value = String(given).trim();
      if (isSecretName(name)) addSecret(value, secrets);
      if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value)) {
        throw new UsageError(`The header ${JSON.stringify(name)} holds a character that HTTP forbids there.`);
      }
      merged.set(name.toLowerCase(), value);
    }
  }
  return Object.fromEntries(merged);
}
