import { type Duration, toMillis, UsageError } from '@org/core';
import type { HttpTransport } from '@org/core/runtime';
import type { RunOptions } from '../flow/surroundings.ts';
import { DEFAULT_MAX_REPLY_BYTES } from '../network/content.ts';
import { tlsAgent } from '../tls/load-tls.ts';
import type { TlsOptions } from '../tls/tls-options.ts';
import { refuseUnknownKeys } from './endpoint.ts';

/** An OAuth2 client, for the client credentials grant. */
export interface OAuth2Credentials {
  readonly tokenUrl: string;
  readonly clientId: string;
  readonly clientSecret: string;
  /** Scopes, separated by spaces. */
  readonly scope?: string;
  /** More fields for the token request, such as `audience`. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** Where the id and secret are sent: as basic auth in a `header`, by default, or in the `body`. */
  readonly credentialsIn?: 'header' | 'body';
  /** Replaces the client's `tls` for the token request. */
  readonly tls?: TlsOptions;
}

/** How a client proves who it is. Whatever is given here becomes a secret of the run, and is masked everywhere. */
export interface Credentials {
  /** Sent as `Authorization: Bearer`. */
  readonly token?: string;
  /** With `password`, sent as basic auth when there is no token. */
  readonly username?: string;
  readonly password?: string;
  /** Gets a bearer token by the client credentials grant, and renews it on expiry and once on a 401. */
  readonly oauth2?: OAuth2Credentials;
  /** For any other scheme, such as `{ 'x-api-key': key }`. */
  readonly headers?: Readonly<Record<string, string | undefined>>;
}

/** Where a REST client's API is, and how to talk to it. */
export interface RestClientOptions extends Omit<RunOptions, 'signal'> {
  /** It may have a path and a query. A user and password in it are sent as basic auth. */
  readonly baseUrl: string;
  /** A function is called before each request, so it can renew a token. */
  readonly auth?: Credentials | (() => Credentials | Promise<Credentials>);
  readonly headers?: Readonly<Record<string, string | undefined>>;
  /** For each request, from its start to the end of its reply. 30 seconds by default. */
  readonly timeout?: Duration;
  /** Counted after decompression. 10 MiB by default. */
  readonly maxReplyBytes?: number;
  readonly tls?: TlsOptions;
  /** Logs a line for each request; `full` adds headers and bodies. Secrets are masked. */
  readonly logging?: 'none' | 'basic' | 'full';
  /** Replaces the run's HTTP, or the network outside a run. */
  readonly http?: HttpTransport;
}

/** The options, checked, with what every request needs worked out once. */
export interface ClientSettings {
  readonly options: RestClientOptions;
  /** The base URL with no credentials or query. */
  readonly root: string;
  readonly baseQuery: string;
  readonly auth: RestClientOptions['auth'];
  readonly timeoutMs: number;
  readonly maxReplyBytes: number;
  readonly agent?: () => Promise<object>;
}

const OPTIONS = 'baseUrl auth headers timeout maxReplyBytes tls logging http clock random log'.split(' ');

export function readClientOptions(options: RestClientOptions): ClientSettings {
  const url = URL.canParse(options?.baseUrl) ? new URL(options.baseUrl) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new UsageError('A REST client needs a "baseUrl" that starts with http:// or https://.');
  }
  refuseUnknownKeys(options, OPTIONS, 'A REST client');
  const { maxReplyBytes = DEFAULT_MAX_REPLY_BYTES, tls, auth } = options;
  if (!(maxReplyBytes > 0)) throw new UsageError(`"maxReplyBytes" is ${maxReplyBytes}, but must be above zero.`);
  if (typeof auth === 'string') throw new UsageError('"auth" must be an object, such as { token }.');
  if (typeof auth === 'object')
    refuseUnknownKeys(auth, ['token', 'username', 'password', 'oauth2', 'headers'], '"auth"');

  const { unescape } = process.getBuiltinModule('node:querystring');
  const inUrl =
    url.username === '' ? undefined : { username: unescape(url.username), password: unescape(url.password) };
  return {
    options,
    root: url.origin + url.pathname,
    baseQuery: url.search.slice(1),
    auth: typeof auth === 'function' ? auth : { ...inUrl, ...auth },
    timeoutMs: toMillis(options.timeout ?? '30s', `A REST client's "timeout"`),
    maxReplyBytes,
    agent: tls && tlsAgent(tls),
  };
}
