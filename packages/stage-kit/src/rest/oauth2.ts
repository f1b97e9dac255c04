import { UsageError } from '@org/core';
import { currentSurroundings, type Surroundings } from '@org/core/runtime';
import { z } from 'zod';
import { type ClientSettings, type OAuth2Credentials, readClientOptions } from './client-options.ts';
import { type Endpoint, refuseUnknownKeys } from './endpoint.ts';
import { readReply } from './reply.ts';
import { buildRequest, encodeBody } from './request.ts';
import { send } from './send.ts';

const MEMBERS = 'tokenUrl clientId clientSecret scope parameters credentialsIn tls'.split(' ');

/** A token is renewed this long before it expires, or after half its life if that is later. */
const RENEW_EARLY_MS = 30_000;

const TokenReply = z.object({ access_token: z.string().min(1), expires_in: z.coerce.number().nullish() });

const TOKEN_ENDPOINT: Endpoint = {
  method: 'POST',
  path: '',
  body: z.record(z.string(), z.string().optional()),
  bodyFormat: 'form',
  reply: TokenReply,
  idempotent: true,
};

export function checkOAuth2(given: OAuth2Credentials): void {
  for (const key of ['tokenUrl', 'clientId', 'clientSecret'] as const) {
    if (typeof given?.[key] !== 'string' || given[key] === '') throw new UsageError(`"auth.oauth2" needs "${key}".`);
  }
  refuseUnknownKeys(given, MEMBERS, '"auth.oauth2"');
  if (!/^https?:\/\//i.test(given.tokenUrl) || !URL.canParse(given.tokenUrl)) {
    throw new UsageError('"auth.oauth2" needs a "tokenUrl" that starts with http:// or https://.');
  }
  if (!['header', 'body'].includes(given.credentialsIn ?? 'header')) {
    throw new UsageError(`"credentialsIn" of "auth.oauth2" must be 'header' or 'body'.`);
  }
}

interface Token {
  readonly value: string;
  readonly renewAt: number;
}

async function requestToken(
  given: OAuth2Credentials,
  client: ClientSettings,
  surroundings: Surroundings,
): Promise<Token> {
  checkOAuth2(given);
  const { timeout, logging, http } = client.options;
  const { tokenUrl, clientId, clientSecret, scope, parameters, credentialsIn, tls = client.options.tls } = given;
  const settings = readClientOptions({ baseUrl: tokenUrl, timeout, logging, http, tls });
  const { clock, secrets } = surroundings;
  secrets.add(clientSecret);

  const inBody = credentialsIn === 'body' ? { client_id: clientId, client_secret: clientSecret } : undefined;
  // RFC 6749, section 2.3.1: both are form-encoded before they become basic auth.
  const basic = inBody
    ? undefined
    : { username: encodeURIComponent(clientId), password: encodeURIComponent(clientSecret) };
  const content = await encodeBody(
    TOKEN_ENDPOINT,
    { grant_type: 'client_credentials', scope, ...parameters, ...inBody },
    secrets,
  );
  const request = buildRequest(TOKEN_ENDPOINT, {}, content, basic, settings, surroundings);
  const exchange = { endpoint: TOKEN_ENDPOINT, request: { ...request, secretReply: true }, surroundings };

  const requestedAt = clock.now();
  const reply = TokenReply.parse(readReply(exchange, await send(exchange, settings)));
  secrets.add(reply.access_token);
  const lifeMs = (reply.expires_in ?? Infinity) * 1000;
  return { value: reply.access_token, renewAt: requestedAt + lifeMs - Math.min(RENEW_EARLY_MS, lifeMs / 2) };
}

interface Slot {
  token?: Token;
  pending?: { readonly token: Promise<Token>; readonly signal: AbortSignal | undefined };
}

/** Returns a token that has not expired, and is not the one that the server has just `rejected`. */
export type TokenSource = (given: OAuth2Credentials, surroundings: Surroundings, rejected?: string) => Promise<string>;

/** Keeps one client's tokens. Each run or host has its own, because each has its own clock and servers. */
export function createTokenSource(settings: ClientSettings): TokenSource {
  const slotsByOwner = new WeakMap<object, Map<string, Slot>>();

  return async (given, surroundings, rejected) => {
    const run = currentSurroundings();
    const owner = run?.secrets.owner ?? settings;
    const slots = slotsByOwner.get(owner) ?? new Map<string, Slot>();
    const key = JSON.stringify([given.tokenUrl, given.clientId, given.scope, given.parameters]);
    const slot = slots.get(key) ?? {};
    slotsByOwner.set(owner, slots.set(key, slot));

    const { token, pending } = slot;
    if (token && token.value !== rejected && surroundings.clock.now() < token.renewAt) return token.value;
    // Only work that is cancelled together shares a request, so that one stage's cancel cannot fail another.
    if (pending && pending.signal === run?.signal) return (await pending.token).value;
    const mine = { token: requestToken(given, settings, surroundings), signal: run?.signal };
    slot.token = undefined;
    slot.pending = mine;
    try {
      return (slot.token = await mine.token).value;
    } finally {
      if (slot.pending === mine) slot.pending = undefined;
    }
  };
}
