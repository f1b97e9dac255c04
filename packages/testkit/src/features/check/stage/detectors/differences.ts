import { isDeepStrictEqual } from 'node:util';
import { shorten } from '../../../../terminal/text.ts';
import { fingerprintOf, onlyReads, routeOf, targetOf } from '../requests.ts';
import type { Call, Exchange, Trial } from '../trials/trial.ts';

const show = (value: unknown): string => (value === undefined ? 'nothing' : shorten(JSON.stringify(value), 60));

function outcomeOf({ end }: Call): string {
  return end?.error ? 'an error' : (end?.status ?? 'nothing');
}

/** The first key in which two maps differ. */
export function valueDifference(place: string, one: object = {}, other: object = {}): string | undefined {
  const [a, b] = [new Map(Object.entries(one)), new Map(Object.entries(other))];
  const key = [...a.keys(), ...b.keys()].find((each) => !isDeepStrictEqual(a.get(each), b.get(each)));
  return key === undefined ? undefined : `${place}.${key} is ${show(b.get(key))}, not ${show(a.get(key))}`;
}

/** The first call of `other` that answers otherwise than in `one`. */
export function answerDifference(one: Trial, other: Trial): string | undefined {
  for (const [index, call] of other.calls.entries()) {
    const usual = one.calls[index];
    if (usual?.point !== call.point) return `${call.point} is called${usual ? `, not ${usual.point}` : ' too'}`;
    if (outcomeOf(usual) !== outcomeOf(call))
      return `${call.point} answers ${outcomeOf(call)}, not ${outcomeOf(usual)}`;
    for (const place of ['context', 'outputs'] as const) {
      const difference = valueDifference(place, usual.end?.[place], call.end?.[place]);
      if (difference) return `after ${call.point}, ${difference}`;
    }
  }
  const missing = other.rejoined ? undefined : one.calls[other.calls.length];
  return missing && `${missing.point} is never called`;
}

/** Where a stage's requests differ from run to run by themselves, only their routes can be compared. */
export type Identify = (exchange: Exchange) => string;

export function identifier(isNoisy: boolean): Identify {
  return isNoisy ? routeOf : fingerprintOf;
}

/** The first request of `other` that `one` does not have, or has fewer times. */
export function extraRequest(
  one: readonly Exchange[],
  other: readonly Exchange[],
  identify: Identify,
  mayRepeat: (exchange: Exchange) => boolean = () => false,
): Exchange | undefined {
  const left = new Map<string, number>();
  for (const exchange of one) left.set(identify(exchange), (left.get(identify(exchange)) ?? 0) + 1);
  return other.find((exchange) => {
    const count = left.get(identify(exchange));
    left.set(identify(exchange), (count ?? 0) - 1);
    return count === undefined || (count <= 0 && !mayRepeat(exchange));
  });
}

/** A cache may be filled again by a new process, so a read that was made before does not count. */
export function requestDifference(one: Trial, other: Trial, identify: Identify): string | undefined {
  const extra = extraRequest(one.exchanges, other.exchanges, identify, onlyReads);
  return extra && `${extra.call.point} sends ${targetOf(extra)} as it otherwise does not`;
}
