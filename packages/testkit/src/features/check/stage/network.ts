import { sleep } from '@org/stage-kit';
import { currentSurroundings, type HttpReply, type HttpRequest, type HttpTransport } from '@org/stage-kit/runtime';
import { giveReply, networkError } from '../../../runtime/http/replies.ts';
import type { Reply } from '../../../runtime/http/routes.ts';
import { type Fault, isVariation, kindOf, placeOf, type RequestFaultKind, type VariationKind } from './faults.ts';
import { fingerprintOf, routeOf, targetOf, tokenIn } from './requests.ts';
import type { Exchange, Response, Trial } from './trial.ts';
import { emptyPage, SMALL_PAGE, meaningOf, vary, withSmallPages } from './variations.ts';

/** The faults that keep a request from its service. Their bodies are JSON, so that code which ignores the status goes on. */
const REFUSALS: Partial<Record<RequestFaultKind, Reply>> = {
  '500': { status: 500, body: { message: 'Internal Server Error' } },
  '503': { status: 503, body: { message: 'Service Unavailable' } },
  '429': { status: 429, headers: { 'retry-after': 1 }, body: { message: 'Too Many Requests' } },
  '403': { status: 403, body: { message: 'Forbidden' } },
  '404': { status: 404, body: { message: 'Not Found' } },
  '401': { status: 401, body: { error: 'invalid_token', message: 'The token has expired' } },
  reset: { error: 'reset' },
  hang: { hang: true },
};

/**
 * Plays the responses of an earlier trial again. Two runs can be compared only if the world is the same for both, and a
 * real service hands out new ids each time.
 */
function replayOf(recorded: readonly Exchange[]): (exchange: Exchange) => Response | undefined {
  const routes = new Map<string, { left: Exchange[]; played?: Exchange }>();
  for (const exchange of recorded) {
    if (exchange.response === undefined) continue;
    const route = routes.get(routeOf(exchange)) ?? { left: [] };
    routes.set(routeOf(exchange), route);
    route.left.push(exchange);
  }
  const latest = new Map<string, Exchange>();

  return (exchange) => {
    const route = routes.get(routeOf(exchange));
    if (route === undefined) return undefined;
    const { method, url } = exchange.request;
    const index = route.left.findIndex(({ request }) => request.url === url);
    const repeated = index < 0 ? latest.get(`${method} ${url}`) : undefined;
    const played = (repeated ?? route.left.splice(Math.max(index, 0), 1)[0] ?? route.played) as Exchange;
    route.played = played;
    latest.set(`${method} ${url}`, played);
    return played.response;
  };
}

function garble({ status, headers, body }: HttpReply): HttpReply {
  const { 'content-length': _length, ...others } = headers;
  return { status, headers: others, body: `${body.slice(0, Math.min(body.length >> 1, 20))}<!-- cut off` };
}

/** Stands between a stage and its services: it records each request, and injects the faults of requests and replies. */
export class Network {
  /** From now on, each request gets the response that it got last. */
  isStalled = false;
  readonly #replay: ReturnType<typeof replayOf> | undefined;
  readonly #latest = new Map<string, Exchange>();
  /** Work that has failed stays so. */
  readonly #failed = new Map<string, Exchange>();
  #expired: string[] = [];
  /** The routes whose pages hold one item. */
  readonly #paged = new Set<string>();
  #nextPage: { of: Exchange; reply: HttpReply | undefined } | undefined;

  constructor(
    private readonly trial: Trial,
    private readonly take: (point: string) => Fault | undefined,
    private readonly plan: {
      readonly replays?: Trial;
      readonly failureWord?: string;
      readonly stoppedReply?: HttpReply;
    },
  ) {
    this.#replay = plan.replays && replayOf(plan.replays.exchanges);
  }

  /** Makes the tokens that were issued so far invalid, and returns the time by which they all would be. */
  expireTokens(): number {
    const tokens = this.trial.exchanges.flatMap((each) => tokenIn(each) ?? []).filter(({ lifetimeMs }) => lifetimeMs);
    this.#expired = tokens.map(({ value }) => value);
    return Math.max(0, ...tokens.map(({ lifetimeMs = 0 }) => lifetimeMs));
  }

  async send(request: HttpRequest, transport: HttpTransport): Promise<HttpReply> {
    const key = currentSurroundings()?.idempotencyKey;
    const call = key === undefined ? undefined : this.trial.calls.findLast((each) => each.idempotencyKey === key);
    if (call === undefined) return transport(request);
    const point = `${call.point}.${call.exchanges.length + 1}`;
    const injected = this.take(point) ?? (this.#hasExpiredToken(request) ? '401' : undefined);
    const kind = injected && kindOf(injected);
    const fault = kind && !isVariation(kind) ? (kind as RequestFaultKind) : undefined;
    const exchange: Exchange = { call, point, request, fault };
    call.exchanges.push(exchange);
    this.trial.exchanges.push(exchange);

    const refusal = fault && REFUSALS[fault];
    if (refusal) return giveReply(refusal, request);
    const { detail } = injected ? placeOf(injected) : {};
    const hasSmallPages = (kind === 'paged' && detail === 'small') || this.#paged.has(routeOf(exchange));
    const smallPages = hasSmallPages ? withSmallPages(request.url) : undefined;
    await this.#respond(exchange, smallPages ? () => transport({ ...request, url: smallPages }) : transport);
    if (injected && kind && isVariation(kind)) this.#vary(exchange, kind, detail);
    if (smallPages && !exchange.variation) {
      this.#paged.add(routeOf(exchange));
      exchange.variation = SMALL_PAGE;
    }
    const { reply, error } = exchange.response as Response;
    if (reply === undefined) throw error;
    // A fixed mock issues the same token again.
    if (this.#expired.length > 0) this.#expired = this.#expired.filter((token) => !reply.body.includes(token));
    if (fault === 'lost') throw networkError('reset');
    return fault === 'malformed' ? garble(reply) : reply;
  }

  #hasExpiredToken({ headers, url }: HttpRequest): boolean {
    if (this.#expired.length === 0) return false;
    const words = [url, ...Object.values(headers)].flatMap((text) => [text, ...text.split(/[\s=&;]/)]);
    return this.#expired.some((token) => words.includes(token));
  }

  async #respond(exchange: Exchange, transport: HttpTransport): Promise<void> {
    const { request } = exchange;
    const place = this.trial.faults.length > 0 ? `${targetOf(exchange)} ${routeOf(exchange)}` : '';
    const failed = this.#failed.get(place);
    exchange.variation = failed?.variation;
    const page = this.#nextPage;
    const isNextPage =
      page &&
      routeOf(page.of) === routeOf(exchange) &&
      (page.of.request.url !== request.url || page.of.request.body !== request.body);
    const known = isNextPage ? { reply: page.reply, tookMs: 0 } : (failed?.response ?? this.#repeated(exchange, place));
    const { clock } = this.trial.session.simulation;
    const sentAt = clock.now();
    try {
      exchange.response = known ?? { reply: await transport(request), tookMs: clock.now() - sentAt };
    } catch (error) {
      exchange.response = { error, tookMs: clock.now() - sentAt };
    }
    this.#latest.set(place, exchange);
    if (known && known.tookMs > 0) await sleep(known.tookMs, { signal: request.signal });
  }

  /** A request that the replayed trial never sent is refused, unless it is the clean-up after a stall. */
  #repeated(exchange: Exchange, place: string): Response | undefined {
    const latest = this.isStalled ? this.#latest.get(place) : undefined;
    // Only the work stalls: the service goes on issuing tokens.
    if (latest) return tokenIn(latest) ? undefined : latest.response;
    if (this.#replay === undefined) return undefined;
    return this.#replay(exchange) ?? (this.isStalled ? undefined : { error: networkError('refused'), tookMs: 0 });
  }

  /** A reply that the service has given at another time. */
  #borrow(exchange: Exchange, kind: VariationKind): ReturnType<typeof vary> {
    const { stoppedReply } = this.plan;
    if (kind === 'stopped')
      return stoppedReply && { reply: stoppedReply, description: 'someone else has stopped the work' };
    const earlier =
      kind === 'stale'
        ? this.trial.exchanges.find((each) => fingerprintOf(each) === fingerprintOf(exchange))
        : undefined;
    const reply = earlier?.response?.reply;
    return reply && { reply, description: 'the service does not show the change yet' };
  }

  #vary(exchange: Exchange, kind: VariationKind, detail: string | undefined): void {
    // What is read from an exchange is cached, so the original reply is read from a copy.
    const original = { ...exchange };
    const varied =
      this.#borrow(exchange, kind) ?? vary(original, kind, kind === 'failed' ? this.plan.failureWord : detail);
    if (varied === undefined) return;
    exchange.response = { reply: varied.reply, tookMs: original.response?.tookMs ?? 0 };
    exchange.variation = varied.description;
    if (kind === 'paged') this.#nextPage = { of: exchange, reply: emptyPage(original) };
    const isFailure =
      kind === 'value'
        ? meaningOf(detail?.replace(/^.*?=/s, '')) === 'failure'
        : ['failed', 'error', 'stopped', 'empty'].includes(kind);
    if (isFailure) this.#failed.set(`${targetOf(exchange)} ${routeOf(exchange)}`, exchange);
  }
}
