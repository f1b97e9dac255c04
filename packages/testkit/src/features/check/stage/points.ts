import { type Fault, faultAt, type FaultKind, INTERRUPTION_KINDS, REQUEST_KINDS } from './faults.ts';
import { onlyReads, routeOf } from './requests.ts';
import { type Call, isWork, type Trial } from './trials/trial.ts';

/** Calls that are alike in all of this are one poll, repeated. */
export function likenessOf({ name, life, end, exchanges, crashed }: Call): string {
  const requests = new Set(exchanges.map((each) => `${routeOf(each)} ${each.fault ?? each.answer?.reply?.status}`));
  return [name, life, end?.status, end?.error?.name, crashed, Object.keys(end?.context ?? {}), ...requests].join('\n');
}

const KEPT_OF_A_KIND = 2;

/** The calls to strike at: of those that are alike, the first two. */
function distinctCalls(calls: readonly Call[]): Call[] {
  const counts = new Map<string, number>();
  return calls.filter((call) => {
    const likeness = likenessOf(call);
    counts.set(likeness, (counts.get(likeness) ?? 0) + 1);
    return isWork(call) && (counts.get(likeness) ?? 0) <= KEPT_OF_A_KIND;
  });
}

function requestFaults(call: Call): Fault[] {
  const routes = call.exchanges.map(routeOf);
  // A call that polls by itself, or goes through a list, repeats its requests too.
  const distinct = call.exchanges.filter((_each, index) => {
    const route = routes[index] as string;
    return (
      routes.lastIndexOf(route) === index ||
      routes.slice(0, index).filter((each) => each === route).length < KEPT_OF_A_KIND
    );
  });
  return distinct.flatMap(({ point, fault }) => (fault ? [] : REQUEST_KINDS.map((kind) => faultAt(kind, point))));
}

function callFaults(call: Call): Fault[] {
  if (call.hook !== 'execute') return [];
  const around = INTERRUPTION_KINDS.flatMap((kind): FaultKind[] => [`${kind}-before`, `${kind}-after`]);
  return [...around, 'twice' as const, 'takeover' as const].map((kind) => faultAt(kind, call.point));
}

/** The faults that could strike in a trial after those that have. */
export function faultsAfter({ calls, struck }: Trial): Fault[] {
  const last = struck
    .at(-1)
    ?.replace(/^[^@]*@/, '')
    .replace(/(#\d+)\.\d+$/, '$1');
  const from =
    last === 'restart' ? calls.findIndex(({ life }) => life > 0) : calls.findIndex(({ point }) => point === last) + 1;
  const later = from >= 0 ? calls.slice(from) : [];
  const faults = distinctCalls(later).flatMap((call) => [...callFaults(call), ...requestFaults(call)]);
  return [...(struck.includes('restart') ? [] : ['restart']), ...faults].filter((fault) => !struck.includes(fault));
}

function nextPoint({ name, point }: Call): string {
  return `${name}#${Number(point.slice(name.length + 1)) + 1}`;
}

/** Each fault alone, and then the pairs that come together in life. */
export function firstFaults(trial: Trial): Fault[][] {
  const calls = distinctCalls(trial.calls).filter(({ hook }) => hook === 'execute');
  const mayBeEndless = ({ bounded, end }: Call): boolean =>
    end?.status === 'REDIRECT' || (end?.status === 'RUNNING' && !bounded);
  const stalls =
    trial.exchanges.length === 0 ? [] : calls.filter(mayBeEndless).map(({ point }) => [faultAt('stall', point)]);
  const pairs = calls.flatMap((call) => [
    // A cancel may reach another replica than the one that started the work, and a crash always ends its process.
    [faultAt('takeover', call.point), faultAt('cancel-before', call.point)],
    // People restart what has failed.
    [faultAt('timeout-before', call.point), 'restart'],
    ...(call.exchanges.every(onlyReads) ? [] : [[faultAt('twice', call.point), faultAt('takeover', nextPoint(call))]]),
  ]);
  return [...faultsAfter(trial).map((fault) => [fault]), ...stalls, ...pairs];
}
