import type { HttpReply } from '@org/core/runtime';
import { untilAborted } from '../flow/cancel.ts';
import { surroundingsFor } from '../flow/surroundings.ts';
import { type ClientSettings, type Credentials, readClientOptions, type RestClientOptions } from './client-options.ts';
import { type CallArguments, checkEndpoint, type Endpoint, type RestClient } from './endpoint.ts';
import { checkOAuth2, createTokenSource, type TokenSource } from './oauth2.ts';
import { readPages } from './paging.ts';
import { readReply } from './reply.ts';
import { buildRequest, encodeBody } from './request.ts';
import type { Exchange } from './rest-error.ts';
import { send } from './send.ts';

/** Sends a call's request with its credentials. After a 401 it renews an OAuth2 token and sends it once more. */
async function sendCall(
  endpoint: Endpoint,
  call: CallArguments,
  settings: ClientSettings,
  tokens: TokenSource,
): Promise<[Exchange, HttpReply]> {
  const surroundings = surroundingsFor(settings.options);
  const encoding = encodeBody(endpoint, call.body, surroundings.secrets);
  const content = encoding instanceof Promise ? await encoding : encoding;
  const credentials = typeof settings.auth === 'function' ? await settings.auth() : settings.auth;

  async function sendAs(sender: Credentials | undefined): Promise<[Exchange, HttpReply]> {
    const request = buildRequest(endpoint, call, content, sender, settings, surroundings);
    const exchange = { endpoint, request, surroundings };
    return [exchange, await send(exchange, settings, call.signal)];
  }

  const oauth2 = credentials?.oauth2;
  if (oauth2 === undefined) return sendAs(credentials);
  const signal = call.signal ?? surroundings.signal;
  const token = await untilAborted(signal, () => tokens(oauth2, surroundings));
  const [exchange, reply] = await sendAs({ ...credentials, token });
  if (reply.status !== 401) return [exchange, reply];
  return sendAs({ ...credentials, token: await untilAborted(signal, () => tokens(oauth2, surroundings, token)) });
}

/**
 * Declares a REST API, and returns the function that makes a client for it. A call that fails throws a `RestError`.
 * Inside a task a client uses the run's HTTP, clock and signal, so tests mock it and a cancel stops it.
 *
 * @example
 * const createTicketClient = defineRestClient({
 *   get: { method: 'GET', path: '/tickets/{id}', reply: z.object({ state: z.string() }) },
 * });
 * const tickets = createTicketClient({ baseUrl: 'https://tickets.example.com', auth: { token } });
 * const { state } = await tickets.get({ path: { id: 'OPS-1' } });
 */
export function defineRestClient<const Endpoints extends Record<string, Endpoint>>(
  endpoints: Endpoints,
): (options: RestClientOptions) => RestClient<Endpoints> {
  const entries = Object.entries(endpoints);
  for (const [name, endpoint] of entries) checkEndpoint(name, endpoint);

  return (options) => {
    const settings = readClientOptions(options);
    if (typeof settings.auth === 'object' && settings.auth.oauth2 !== undefined) checkOAuth2(settings.auth.oauth2);
    const tokens = createTokenSource(settings);
    const calls = entries.map(([name, endpoint]) => {
      const request = (call: CallArguments): Promise<[Exchange, HttpReply]> =>
        sendCall(endpoint, call, settings, tokens);
      if (endpoint.paging) return [name, (call: CallArguments = {}) => readPages(endpoint, call, request)];
      return [name, async (call: CallArguments = {}) => readReply(...(await request(call)))];
    });
    return Object.fromEntries(calls) as RestClient<Endpoints>;
  };
}
