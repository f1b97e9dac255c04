import { networkError } from '../../../../runtime/http/replies.ts';
import { routeOf } from '../requests.ts';
import type { Answer, Exchange } from './trial.ts';

/** Answers in the services' place. */
export type Tape = (exchange: Exchange) => Answer;

/**
 * Plays the answers of an earlier trial again. Two runs can be compared only if the world is the same for both, and a
 * real service hands out new ids each time.
 */
export function tapeOf(recorded: readonly Exchange[]): Tape {
  const routes = new Map<string, { left: Exchange[]; played?: Exchange }>();
  for (const exchange of recorded) {
    if (exchange.answer === undefined) continue;
    const route = routes.get(routeOf(exchange)) ?? { left: [] };
    routes.set(routeOf(exchange), route);
    route.left.push(exchange);
  }
  const latest = new Map<string, Exchange>();

  return (exchange) => {
    const route = routes.get(routeOf(exchange));
    if (route === undefined) return { error: networkError('refused'), tookMs: 0 };
    const { method, url } = exchange.request;
    const index = route.left.findIndex(({ request }) => request.url === url);
    const repeated = index < 0 ? latest.get(`${method} ${url}`) : undefined;
    const played = repeated ?? route.left.splice(Math.max(index, 0), 1)[0] ?? (route.played as Exchange);
    route.played = played;
    latest.set(`${method} ${url}`, played);
    return played.answer as Answer;
  };
}
