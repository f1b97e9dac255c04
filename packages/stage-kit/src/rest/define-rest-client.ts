import { toMillis, UsageError } from '@org/core';
import { readClientOptions, refuseUnknownKeys, type RestClientOptions } from './client-options.ts';
import { type CallArguments, type Endpoint, METHODS, type RestClient } from './endpoint.ts';
import { send } from './send.ts';

const MEMBERS = 'method path query body bodyFormat reply replyFormat headers idempotencyKey idempotent timeout';

function checkEndpoint(name: string, endpoint: Endpoint): void {
  const owner = `Endpoint "${name}"`;
  if (!METHODS.includes(endpoint?.method)) throw new UsageError(`${owner} needs a "method": ${METHODS.join(', ')}.`);
  refuseUnknownKeys(endpoint, MEMBERS.split(' '), owner);
  if (typeof endpoint.path !== 'string' || !/^(\/[^?#]*)?$/.test(endpoint.path)) {
    throw new UsageError(`${owner} needs a "path" that starts with "/" and has no "?". Declare parameters in "query".`);
  }
  const colonStyle = /\/:(\w+)/.exec(endpoint.path)?.[1];
  if (colonStyle) throw new UsageError(`${owner}: write the path parameter ":${colonStyle}" as "{${colonStyle}}".`);
  for (const part of ['query', 'body', 'reply'] as const) {
    if (endpoint[part] === undefined || typeof endpoint[part].safeParse === 'function') continue;
    throw new UsageError(`${owner}: "${part}" must be a zod schema, such as z.object({ … }).`);
  }
  if (endpoint.timeout !== undefined) toMillis(endpoint.timeout, `${owner}: "timeout"`);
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
    const calls = entries.map(([name, endpoint]) => [
      name,
      (call: CallArguments = {}) => send(endpoint, call, settings),
    ]);
    return Object.fromEntries(calls) as RestClient<Endpoints>;
  };
}
