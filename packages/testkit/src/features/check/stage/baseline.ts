import { parseRoute, type RoutePattern } from '../../../runtime/http/route-pattern.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import {
  type Field,
  fieldsIn,
  fingerprintOf,
  gotReply,
  isStop,
  mayStop,
  onlyReads,
  replyFields,
  routeOf,
  segmentsOf,
  sentFields,
  tookEffect,
  urlOf,
  verbsIn,
  verbsOf,
} from './requests.ts';
import { type Exchange, isTask, type Trial, waits } from './trial.ts';

/** Where a request goes, or where a mock's requests would. */
interface Address {
  readonly method: string;
  /** Absent for a mock that matches any host. */
  readonly origin?: string;
  readonly segments: readonly string[];
  readonly verbs: readonly string[];
  readonly values: readonly string[];
}

export interface Mock extends Address {
  readonly key: string;
  readonly pattern: RoutePattern;
  /** Its replies are written out, so they cannot show what earlier requests did. */
  readonly isFixed: boolean;
}

/** Something that a request leaves going on in a service: a job, a lock, an open ticket. */
export interface Work {
  readonly start: Exchange;
  /** The requests by which the stage follows it. */
  readonly polls: readonly Exchange[];
  /** How the polls name it: by an id that the service issued, by a name that the stage chose, or not at all. */
  readonly namedBy: 'service' | 'stage' | undefined;
  /** The request by which a task ends it. */
  closer?: Exchange;
  /** The mocks that would stop it, and that no task needs on the way to success. */
  readonly stopMocks: Mock[];
}

/** What the run with no fault, and the scenario's mocks, show of a stage and its services. */
export interface Baseline {
  readonly trial: Trial;
  readonly scenario: Scenario;
  /** The fingerprints of its requests. */
  readonly requests: ReadonlySet<string>;
  readonly mocks: readonly Mock[];
  /** The mocks that no task reached. */
  readonly spareMocks: readonly Mock[];
  /** The routes that a task repeats while it waits, whatever their method. */
  readonly polled: ReadonlySet<string>;
  /** The states, as `stateOf` returns them, in which a task always went on waiting. */
  readonly pending: ReadonlySet<string>;
  /** By `workKey`. */
  readonly works: ReadonlyMap<string, Work>;
}

const HANDLE_NAME =
  /^$|id$|name$|key$|arn$|ur[il]$|href$|self$|location$|ref$|number$|handle$|token$|slug$|^(job|run|task|operation|build)$/i;
const PROGRESS_NAME = /stat(us|e)|phase|done|finished|complete|running|progress|result/i;

/** A value that no two things share by chance. */
export const isDistinctive = (value: string): boolean =>
  value.length >= 8 && /\d/.test(value) && !/^\d{4}-\d\d-|\s/.test(value);
const isOpen = (segment: string): boolean => /^:|\*/.test(segment);
const pathOf = (exchange: Exchange): string[] => segmentsOf(urlOf(exchange).pathname);

export function workKey(exchange: Exchange): string {
  return `${exchange.call.name} ${routeOf(exchange)}`;
}

/** Whether a field is a status that its service gives as a number. */
export function isStatusCode([name, value]: Field): boolean {
  return /stat(us|e)(_?code)?$/i.test(name) && /^\d{1,3}$/.test(value);
}

/** What a reply says of progress: its words, flags and status codes, without ids, times and counts. */
export function stateOf(exchange: Exchange): string {
  const words = replyFields(exchange).map((field) =>
    /\d/.test(field[1]) && !isStatusCode(field) ? field[0] : field.join('='),
  );
  return [routeOf(exchange), exchange.response?.reply?.status, ...words].join(' ');
}

export function addressOf(exchange: Exchange): Address {
  const values = sentFields(exchange).map(([, value]) => value);
  const { method } = exchange.request;
  return { method, origin: urlOf(exchange).origin, segments: pathOf(exchange), verbs: verbsOf(exchange), values };
}

function readMocks({ http = {} }: Scenario): Mock[] {
  const mocks = Object.entries(http).map(([key, replies]): Mock => {
    const [, method = '', origin, path = '', query] =
      /^(?:([a-z]+)\s+)?(https?:\/\/[^/?]+)?([^?]*)\??(.*)/is.exec(key.trim()) ?? [];
    return {
      key,
      pattern: parseRoute(key),
      isFixed: [replies].flat().every((reply) => typeof reply !== 'function'),
      method: method.toUpperCase(),
      origin: origin?.includes('*') ? undefined : origin,
      segments: segmentsOf(path),
      verbs: verbsIn(path),
      values: [...new URLSearchParams(query).values()],
    };
  });
  return mocks.sort((one, other) => other.pattern.specificity - one.pattern.specificity);
}

export function mockFor(exchange: Exchange, mocks: readonly Mock[]): Mock | undefined {
  return mocks.find(({ pattern }) => pattern.match(exchange.request.method, urlOf(exchange)));
}

/** The ids and URLs that a reply brings, and that its request did not already have. */
export function issuedBy(start: Exchange): Set<string> {
  const { location, 'operation-location': operation } = start.response?.reply?.headers ?? {};
  const named = replyFields(start).flatMap(([name, value]) => (HANDLE_NAME.test(name) ? value.trim() : []));
  const values = [...named, location ?? '', operation ?? ''];
  const tails = values.map((value) => segmentsOf(value.replace(/\?.*/s, '')).at(-1) ?? '');
  const sent = new Set(['', ...pathOf(start), ...sentFields(start).map(([, value]) => value)]);
  return new Set([...values, ...tails].filter((value) => !sent.has(value)));
}

/** The names that a request gives to what it creates. */
function chosenBy(start: Exchange): Set<string> {
  const sent = sentFields(start).filter(([name, value]) => HANDLE_NAME.test(name) || isDistinctive(value));
  const own = start.request.method === 'PUT' ? pathOf(start).slice(-1) : [];
  return new Set([...sent.map(([, value]) => value), ...own]);
}

function hasIn(values: readonly string[], handles: ReadonlySet<string>): boolean {
  return values.some((value) => handles.has(value) || (value.includes('%') && handles.has(decode(value))));
}

function decode(text: string): string {
  return new URLSearchParams(`v=${text}`).get('v') ?? text;
}

export function mentions({ segments, values }: Address, handles: ReadonlySet<string>): boolean {
  return hasIn(segments, handles) || hasIn(values, handles);
}

function sharedPrefix(one: readonly string[], other: readonly string[]): number {
  // Some services create at `/silences`, and delete at `/silence/7`.
  const differs = one.findIndex(
    (segment, index) =>
      index >= other.length || !([segment, `${segment}s`].includes(other[index] ?? '') || isOpen(segment)),
  );
  return differs < 0 ? one.length : differs;
}

/** How closely an address belongs to some work: 0 for not at all. `start` is the work's start in the trial at hand. */
export function affinity(address: Address, { polls, start: usual }: Work, start = usual): number {
  const handles = new Set([...issuedBy(start), ...chosenBy(start)]);
  const related = [start, usual, ...polls.slice(0, 1), ...polls.slice(-1)].filter(
    (each) => (address.origin ?? urlOf(each).origin) === urlOf(each).origin,
  );
  if (related.length === 0) return hasIn(address.segments, issuedBy(start)) ? 1 : 0;
  const prefix = Math.max(...related.map((each) => sharedPrefix(address.segments, pathOf(each))));
  const naming = hasIn(address.segments, handles) ? 3 : Number(hasIn(address.values, handles));
  return 2 * prefix + naming + Number(address.origin !== undefined && mayStop(address.method, address.verbs));
}

/** Whether an address is the work itself, something under it, or another action on what its start acted on. */
function pointsAt(address: Address, { start }: Work): boolean {
  const { origin = urlOf(start).origin, segments, method, verbs } = address;
  if (origin !== urlOf(start).origin) return false;
  const path = pathOf(start);
  const shared = sharedPrefix(segments, path);
  if (mentions(address, issuedBy(start))) return true;
  if (mentions(address, new Set([...chosenBy(start)].filter(isDistinctive))) && shared > 0) return true;
  if (shared === path.length) {
    const next = segments[path.length];
    return next === undefined || isOpen(next) || chosenBy(start).has(next) || mayStop('', verbs);
  }
  return shared === path.length - 1 && segments.length <= path.length && mayStop(method, verbs);
}

function followWork(
  start: Exchange,
  earlier: readonly Exchange[],
  later: readonly Exchange[],
  isPoll: (exchange: Exchange) => boolean,
): Work {
  const reads = later.filter((each) => gotReply(each) && isPoll(each));
  const knownBefore = new Set(earlier.flatMap(pathOf));
  const issued = new Set([...issuedBy(start)].filter((handle) => !knownBefore.has(handle)));
  const chosen = chosenBy(start);
  const marks = [...chosen].filter(isDistinctive);
  const path = pathOf(start);
  let namedBy: Work['namedBy'];
  const named = reads.filter((read) => {
    const address = addressOf(read);
    const isUnderStart = sharedPrefix(path, address.segments) === path.length;
    const byService = mentions(address, issued);
    const byStage = isUnderStart && hasIn(address.segments.slice(path.length - 1), chosen);
    const isMarked = marks.some((mark) => read.request.url.includes(mark) || read.response?.reply?.body.includes(mark));
    if (!byService && !byStage && !(isMarked && address.origin === urlOf(start).origin)) return false;
    if (namedBy === undefined && (byService || byStage)) namedBy = byStage ? 'stage' : 'service';
    // A queue entry or a search may lead to the job that it became.
    for (const handle of issuedBy(read)) if (!knownBefore.has(handle) && /\d/.test(handle)) issued.add(handle);
    return true;
  });
  const showsProgress = (each: Exchange): boolean => replyFields(each).some(([name]) => PROGRESS_NAME.test(name));
  const waited = new Set(named.filter(({ call }) => waits(call)).map(routeOf));
  const polls = named.filter((each) =>
    waited.size > 0 ? waited.has(routeOf(each)) : (each.call !== start.call || named.length > 1) && showsProgress(each),
  );
  const isByMark = namedBy === 'service' && !polls.some((each) => mentions(addressOf(each), issuedBy(start)));
  return {
    start,
    polls,
    namedBy: polls.length > 0 && !(isByMark && issuedBy(start).size === 0) ? namedBy : undefined,
    stopMocks: [],
  };
}

/** The works that an address belongs to most closely. */
function closest(address: Address, works: readonly Work[]): Work[] {
  const scores = works.map((work) => affinity(address, work));
  return works.filter((_work, index) => scores[index] !== 0 && scores[index] === Math.max(...scores));
}

/** Whether the stage waits, by polling or on the clock, between two of its requests. */
export function waitsBetween({ calls }: Trial, from: Exchange, to?: Exchange): boolean {
  return calls
    .slice(calls.indexOf(from.call), to && calls.indexOf(to.call))
    .some((call) => waits(call) && (call !== from.call || !onlyReads(from)));
}

function closes(exchange: Exchange, work: Work, trial: Trial): boolean {
  const address = addressOf(exchange);
  if (work.closer || !pointsAt(address, work)) return false;
  if (mayStop(address.method, address.verbs)) return true;
  const overwrites = address.method !== 'POST' && fingerprintOf(exchange) !== fingerprintOf(work.start);
  // A task that sends the same request with other numbers, as a rollout does, is going further and not going back.
  const shapeOf = ({ request }: Exchange): string | undefined => request.body?.replace(/[\d.]+/g, '0');
  const goesFurther = workKey(exchange) === workKey(work.start) && shapeOf(exchange) === shapeOf(work.start);
  return overwrites && !goesFurther && waitsBetween(trial, work.start, exchange);
}

function findWorks(trial: Trial, { polled, pending, spareMocks }: Omit<Baseline, 'works'>): Map<string, Work> {
  // Of a long run of like requests, the first few and the last show all that there is to learn.
  const counts = new Map<string, number>();
  const all = trial.exchanges.filter(({ call }) => isTask(call) && call.restarts === 0);
  const lasts = new Map(all.map((each) => [stateOf(each), each]));
  const exchanges = all.filter((each) => {
    const state = stateOf(each);
    counts.set(state, (counts.get(state) ?? 0) + 1);
    return (counts.get(state) ?? 0) <= 3 || lasts.get(state) === each;
  });
  const works = new Map<string, Work>();
  for (const [index, exchange] of exchanges.entries()) {
    if (onlyReads(exchange) || !tookEffect(exchange) || pending.has(stateOf(exchange))) continue;
    const address = addressOf(exchange);
    const known = [...works.values()];
    const closed = closest(
      address,
      known.filter((work) => closes(exchange, work, trial)),
    );
    for (const work of closed) work.closer = exchange;
    if (closed.length > 0 || isStop(address.method, address.verbs) || works.has(workKey(exchange))) continue;
    const isPoll = (each: Exchange): boolean =>
      onlyReads(each) || (polled.has(routeOf(each)) && routeOf(each) !== routeOf(exchange));
    const work = followWork(exchange, exchanges.slice(0, index), exchanges.slice(index + 1), isPoll);
    const isStep = work.namedBy !== 'service' && known.some(({ start }) => hasIn(address.segments, issuedBy(start)));
    if (!isStep) works.set(workKey(exchange), work);
  }

  // Polls that name no work follow the last one that was started at their service.
  const followed = new Set([...works.values()].flatMap(({ polls }) => polls.map(routeOf)));
  for (const [index, poll] of exchanges.entries()) {
    if (!polled.has(routeOf(poll)) || followed.has(routeOf(poll)) || !onlyReads(poll)) continue;
    const start = exchanges
      .slice(0, index)
      .findLast((each) => works.has(workKey(each)) && urlOf(each).origin === urlOf(poll).origin);
    const work = start && works.get(workKey(start));
    if (work && !work.closer) works.set(workKey(work.start), { ...work, polls: [...work.polls, poll] });
  }

  for (const mock of spareMocks) {
    const stops = mayStop(mock.method, mock.verbs) || mock.method === 'PATCH' || mock.method === 'PUT';
    const candidates = [...works.values()].filter((work) =>
      work.polls.length > 0
        ? stops || (mock.method === 'POST' && mentions(mock, issuedBy(work.start)))
        : stops && pointsAt(mock, work) && (work.closer !== undefined || waitsBetween(trial, work.start)),
    );
    for (const work of closest(mock, candidates)) work.stopMocks.push(mock);
  }
  return works;
}

/** A write is a poll too if it is all that a waiting call sends, or if its reply changes while the task waits. */
function findPolled(exchanges: readonly Exchange[]): Set<string> {
  const polled = new Set<string>();
  const waiting = new Map<string, Exchange>();
  for (const exchange of exchanges) {
    const earlier = waiting.get(fingerprintOf(exchange));
    const isRepeat = earlier && earlier.call !== exchange.call && earlier.call.name === exchange.call.name;
    const isAsking = isRepeat && (exchange.call.exchanges.length === 1 || stateOf(earlier) !== stateOf(exchange));
    if (onlyReads(exchange) ? waits(exchange.call) : isAsking) polled.add(routeOf(exchange));
    if (waits(exchange.call)) waiting.set(fingerprintOf(exchange), exchange);
  }
  return polled;
}

export function learnBaseline(trial: Trial, scenario: Scenario): Baseline {
  const mocks = readMocks(scenario);
  const exchanges = trial.exchanges.filter(({ call }) => isTask(call));
  const reached = new Set(
    [...new Map(exchanges.map((each) => [fingerprintOf(each), each])).values()].map((each) => mockFor(each, mocks)),
  );
  const replied = exchanges.filter((each) => gotReply(each) && !each.call.end?.error);
  const polled = findPolled(replied);
  const polls = replied.filter((each) => polled.has(routeOf(each)));
  const pending = new Set(polls.filter(({ call }) => waits(call)).map(stateOf));
  for (const poll of polls) if (!waits(poll.call)) pending.delete(stateOf(poll));
  const requests = new Set(trial.exchanges.map(fingerprintOf));
  const learned = {
    trial,
    scenario,
    requests,
    mocks,
    spareMocks: mocks.filter((mock) => !reached.has(mock)),
    polled,
    pending,
  };
  return { ...learned, works: findWorks(trial, learned) };
}

/** Whether a request holds a value that only this execution has: an id of Orca's or a call's key. */
export function isMarkedUnique({ request }: Exchange, { session, calls }: Trial): boolean {
  const text = fieldsIn([request.url, request.body, request.headers]).join();
  const marks = [session.executionId, session.stageId ?? '', ...calls.map((call) => call.idempotencyKey)];
  return marks.some((mark) => text.toLowerCase().includes(mark.slice(-12).toLowerCase()));
}
