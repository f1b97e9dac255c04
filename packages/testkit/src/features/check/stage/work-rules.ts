import { isIdempotent } from '@org/stage-kit/runtime';
import { EndlessTaskError, StuckCallError } from '../../../runtime/scheduler/supervisor.ts';
import {
  addressOf,
  affinity,
  type Baseline,
  isDistinctive,
  isMarkedUnique,
  issuedBy,
  mentions,
  mockFor,
  stateOf,
  waitsBetween,
  type Work,
  workKey,
} from './baseline.ts';
import {
  fingerprintOf,
  gotReply,
  isAnotherTry,
  isStop,
  isUnmocked,
  mayStop,
  namesNothing,
  onlyReads,
  replyFields,
  routeOf,
  sentFields,
  targetOf,
  tookEffect,
  urlOf,
  verbsOf,
} from './requests.ts';
import {
  type Call,
  describeCall,
  describeError,
  type Exchange,
  isTask,
  type Problem,
  type Trial,
  waits,
} from './trial.ts';
import { declaredValues } from './variations.ts';

/** Records something that the check took on trust. */
export type Assume = (note: string) => void;

const KEY_NAME =
  /idempoten|dedup|request.?(id|key|token)|client.?token|caller.?reference|operation.?id|^if-(none-)?match$/i;
const IDENTITY_NAME = /(?<!correlation.?|trace.?)id$|key$|name$|token$|alias$|ref(erence)?$|owner$|^url$/i;

/** What lets a service recognise a request: fields with a name that says so, and identifiers made from the call's key. */
function keysOf(exchange: Exchange): string[] {
  const { call, request } = exchange;
  const headers = Object.entries(request.headers);
  const holdsKey = (value: string): boolean => value.includes(call.idempotencyKey) && !/\s/.test(value);
  const fields = [...sentFields(exchange), ['url', request.url] as const];
  return [
    ...headers.filter(([name, value]) => KEY_NAME.test(name) || holdsKey(value)),
    ...fields.filter(([name, value]) => KEY_NAME.test(name) || (IDENTITY_NAME.test(name) && holdsKey(value))),
  ].map((field) => field.join('='));
}

/** The id of what a request created, as its reply has it. */
function createdId(exchange: Exchange): string | undefined {
  const issued = issuedBy(exchange);
  const ids = replyFields(exchange).filter(
    ([name, value]) =>
      issued.has(value) && /(id|number|name|key|arn)$/i.test(name) && !/request|trace|correlation/i.test(name),
  );
  return (ids.find(([name]) => name === 'id') ?? ids[0])?.[1] ?? exchange.response?.reply?.headers.location;
}

const withoutTimes = (text: string): string => text.replace(/\d{4}-\d\d-\d\dT[\w%:.+]+/g, '');

/**
 * The search by which the stage would have found the first request's work, had its mock not been a fixed reply. It must
 * come before both tries, and ask the same each time.
 */
function blindLookup(
  first: Exchange,
  second: Exchange,
  { exchanges }: Trial,
  baseline: Baseline,
): Exchange | undefined {
  const asked = exchanges.slice(0, exchanges.indexOf(first)).map((each) => withoutTimes(fingerprintOf(each)));
  return exchanges.slice(exchanges.indexOf(first) + 1, exchanges.indexOf(second)).find((read) => {
    if (!onlyReads(read) || !gotReply(read) || urlOf(read).origin !== urlOf(first).origin) return false;
    const isSearch = read.response?.reply?.status === 404 || /\[|null|^(\{\})?$/.test(read.response?.reply?.body ?? '');
    const isAtWork = urlOf(read).pathname.startsWith(urlOf(first).pathname) || baseline.polled.has(routeOf(read));
    const isSteady = asked.includes(withoutTimes(fingerprintOf(read))) || read.call === first.call;
    return (isSearch || isAtWork) && isSteady && mockFor(read, baseline.mocks)?.isFixed;
  });
}

/** Why a request that was sent twice took effect twice, or nothing if it did no harm. */
function explainRepeat(
  first: Exchange,
  second: Exchange,
  trial: Trial,
  baseline: Baseline,
  assume: Assume,
): string | undefined {
  const { method, idempotent, body = '' } = first.request;
  const work = baseline.works.get(workKey(first));
  const isSameUrl = urlOf(first).pathname === urlOf(second).pathname;
  if (isIdempotent(method)) return isSameUrl || !work?.polls.length ? undefined : 'each time under another name';
  if (method === 'PATCH')
    return /"path":\s*"[^"]*\/-"/.test(body) && keysOf(first).length === 0 ? 'and each adds to a list' : undefined;
  const isCloser = [...baseline.works.values()].some(({ closer }) => closer && routeOf(closer) === routeOf(first));
  if (isCloser || isStop(method, verbsOf(first))) return undefined;

  const isFixed = mockFor(first, baseline.mocks)?.isFixed ?? false;
  const [id, secondId] = [createdId(first), createdId(second)];
  const keys = keysOf(first);
  const hasSameKey = keysOf(second).some((key) => keys.includes(key));
  const lookup = blindLookup(first, second, trial, baseline);
  if (lookup) {
    assume(`Assumed that ${routeOf(lookup)} finds what ${routeOf(first)} created. Its mock is fixed, so it cannot.`);
    return undefined;
  }
  if (keys.length > 0 && !hasSameKey) return 'each time with another idempotency key';
  const creates =
    first.response?.reply?.status !== 200 || work?.namedBy === 'service' || work?.closer || work?.stopMocks.length;
  if (!isFixed && id !== secondId && creates) return 'and the service returns another id each time';
  if (hasSameKey) {
    if (isFixed) assume(`Assumed that the service honours the idempotency key of ${routeOf(first)}.`);
    return undefined;
  }
  if (baseline.polled.has(routeOf(first))) return undefined;
  const names = (exchange: Exchange): string =>
    sentFields(exchange)
      .filter(([name]) => /name$|id$/i.test(name))
      .join();
  if (work?.namedBy === 'stage') {
    if (names(first) !== names(second)) return 'each time under another name';
    if (isFixed) assume(`Assumed that the service refuses a second ${routeOf(first)} with the same name.`);
    return undefined;
  }
  // A declaration makes the client retry. It does not keep a service from starting a second job.
  if (!idempotent || (isFixed && work?.namedBy === 'service' && !isMarkedUnique(first, trial)))
    return 'with no idempotency key';
  if (isFixed) assume(`Assumed that ${routeOf(first)} is safe to repeat, as it is declared. Its mock cannot show it.`);
  return undefined;
}

function repeat(first: Exchange, second: Exchange, how: string): Problem {
  return {
    kind: 'repeated-request',
    subject: workKey(first),
    matching: describeCall(first.call),
    message:
      `${describeCall(first.call)} sends ${targetOf(first)} twice, ${how}, so it takes effect twice. ` +
      "Send the call's idempotencyKey in a field that the service deduplicates by, or look for the work before starting it.",
    evidence: `The requests ${first.point} and ${second.point} have both taken effect.`,
  };
}

/** A request that is not safe to repeat took effect twice for one piece of work. */
export function repeatedRequest(trial: Trial, baseline: Baseline, assume: Assume): Problem[] {
  const effects = trial.exchanges.filter(
    (each) => each.call.hook === 'execute' && tookEffect(each) && !onlyReads(each),
  );
  const judged = new Set<string>();
  return effects.flatMap((first, index) => {
    // The stage cannot know that a request took effect if it lost the reply.
    const isUnseen = first.fault !== undefined || first.call.crashed === true;
    if (!isUnseen && judged.has(workKey(first))) return [];
    judged.add(workKey(first));
    const second = effects.slice(index + 1).find((each) => {
      if (each.call.idempotencyKey !== first.call.idempotencyKey) return false;
      if (fingerprintOf(each) === fingerprintOf(first)) return true;
      return isUnseen && (first.fault || each.call !== first.call) && isSameStep(first, each, trial, baseline);
    });
    const how = second && explainRepeat(first, second, trial, baseline, assume);
    return second && how ? repeat(first, second, how) : restartedWork(first, effects.slice(index + 1), trial, baseline);
  });
}

/** Where a call sends several requests to one route, only the one in the same position is another try. */
function isSameStep(first: Exchange, later: Exchange, trial: Trial, { requests, trial: usual }: Baseline): boolean {
  const position = (exchange: Exchange): number =>
    exchange.call.exchanges.filter((each) => routeOf(each) === routeOf(exchange)).indexOf(exchange);
  const usualCount = usual.exchanges.filter((each) => workKey(each) === workKey(first)).length;
  if (workKey(first) !== workKey(later)) return false;
  if (usualCount === 1) return true;
  const isRedelivery = later.call !== first.call && later.call.count === first.call.count + 1 && first.call.crashed;
  const hasUsualIds = trial.idSeed === usual.idSeed;
  return hasUsualIds
    ? isAnotherTry(first, later, requests) && urlOf(first).pathname === urlOf(later).pathname
    : Boolean(isRedelivery) && position(first) === position(later) && keysOf(first).length === 0;
}

/** After a failed poll the stage took its work for gone, and started it again. */
function restartedWork(first: Exchange, later: readonly Exchange[], trial: Trial, baseline: Baseline): Problem[] {
  const work = baseline.works.get(workKey(first));
  if (work?.namedBy !== 'service' || first.fault || first.call.crashed || trial.faults.length === 0) return [];
  const isAgain = (each: Exchange): boolean =>
    routeOf(each) === routeOf(first) && each.call.restarts === first.call.restarts;
  const second = later.find((each) => isAgain(each) && each.call !== first.call);
  if (!second || baseline.trial.exchanges.filter((each) => routeOf(each) === routeOf(first)).length > 1) return [];
  const between = trial.exchanges.slice(trial.exchanges.indexOf(first) + 1, trial.exchanges.indexOf(second));
  const missedPoll = between.some((each) => each.fault && mentions(addressOf(each), issuedBy(first)));
  const hasSameKey = keysOf(second).some((key) => keysOf(first).includes(key));
  if (
    !missedPoll ||
    hasSameKey ||
    wasDealtWith(
      first,
      between.filter(({ fault }) => !fault),
      work,
      baseline,
    )
  )
    return [];
  return [repeat(first, second, 'since it takes a failed poll to mean that the work is gone')];
}

/** A restarted stage names its work as it did the first time, so it gets the old result and runs nothing. */
export function reusedWork(trial: Trial, baseline: Baseline): Problem[] {
  if (trial.faults.join() !== 'restart' || trial.staleKeys.length > 0) return [];
  return trial.exchanges.flatMap((again): Problem[] => {
    if (again.call.restarts === 0 || !baseline.works.get(workKey(again))?.polls.length) return [];
    const first = trial.exchanges.find((each) => workKey(each) === workKey(again) && tookEffect(each));
    if (first === undefined || first.call.restarts > 0 || !isMarkedUnique(first, trial)) return [];
    const isRefused = again.response?.reply?.status === 409 && fingerprintOf(again) === fingerprintOf(first);
    const hasOldKey = keysOf(again).some((key) => /^[^=]*idempoten/i.test(key) && keysOf(first).includes(key));
    const startsAnew = trial.exchanges
      .slice(trial.exchanges.indexOf(again) + 1)
      .some((each) => routeOf(each) === routeOf(again) && tookEffect(each));
    if (!(isRefused || hasOldKey) || startsAnew) return [];
    const message = `After a restart, ${targetOf(again)} names the same work as before, so the stage reports the old result and runs nothing. Name the work after the call's idempotencyKey, which a restart changes.`;
    return [{ kind: 'stale-context', subject: 'work', message }];
  });
}

/** Whether the request is an attempt to stop this work, and not other work or none. */
function triesToStop(exchange: Exchange, start: Exchange, work: Work, baseline: Baseline): boolean {
  const address = addressOf(exchange);
  const score = affinity(address, work, start);
  if (score === 0 || namesNothing(exchange)) return false;
  const mock = mockFor(exchange, baseline.mocks);
  if (work.closer && routeOf(work.closer) === routeOf(exchange)) {
    // After a failure that is ignored, Orca goes on to the next task, which would record a success that never was.
    const recordsSuccess =
      work.polls.length > 0 &&
      !mayStop(address.method, address.verbs) &&
      exchange.request.body === work.closer.request.body;
    return !recordsSuccess || exchange.call.name !== work.closer.call.name;
  }
  if (mock && work.stopMocks.includes(mock)) return true;
  const isCleanup =
    !isTask(exchange.call) || !baseline.trial.exchanges.some((each) => workKey(each) === workKey(exchange));
  if (!mayStop(address.method, address.verbs) && !isCleanup) return false;
  if (!work.closer && work.stopMocks.length === 0) return true;
  // The mock of the stop names the right id, and this request another.
  const hasWrongId = ({ segments, method }: (typeof work.stopMocks)[number]): boolean =>
    method === address.method &&
    segments.length === address.segments.length &&
    segments.every((segment, index) => (segment === address.segments[index]) !== issuedBy(start).has(segment));
  if (isUnmocked(exchange) && work.stopMocks.some(hasWrongId)) return false;
  return ![...baseline.works.values()].some(
    (other) =>
      other !== work &&
      (other.stopMocks.some((each) => each === mock) || (other.closer && routeOf(other.closer) === routeOf(exchange))),
  );
}

/** The stage polls its work by name, and the stop's route has a place for a name, but the request holds none of this work's. */
function stopsOtherWork(
  stop: Exchange,
  start: Exchange,
  later: readonly Exchange[],
  work: Work,
  { mocks }: Baseline,
): boolean {
  const holdsAny = (exchange: Exchange, names: Iterable<string>): boolean => {
    const text = `${urlOf(exchange).pathname} ${sentFields(exchange).join()}`;
    return [...names].some((name) => text.includes(name) || text.includes(encodeURIComponent(name)));
  };
  const takesName = mockFor(stop, mocks)?.segments.some((segment) => segment.startsWith(':'));
  if (!takesName || !work.polls.some((poll) => holdsAny(poll, issuedBy(work.start)))) return false;
  // What the start itself sent, such as the name of a job's definition, is shared with other runs, unless it is a key.
  const sent = sentFields(start).map(([, value]) => value);
  const issued = [start, ...later.filter(onlyReads)].flatMap((each) => [...issuedBy(each)]);
  return !holdsAny(stop, [...issued.filter((name) => !sent.includes(name)), ...sent.filter(isDistinctive)]);
}

/** Whether the stage tried to stop the work, or saw that it had ended. */
function wasDealtWith(start: Exchange, later: readonly Exchange[], work: Work, baseline: Baseline): boolean {
  const lastPoll = work.polls.at(-1);
  // A resource that the stage goes on to use, and ends later, does not end with its polls.
  const endsByItself =
    lastPoll && !(work.closer && waitsBetween(baseline.trial, lastPoll, work.closer) && !waits(lastPoll.call));
  let hasEnded = false;
  for (const exchange of later) {
    const { call } = exchange;
    const isPoll = lastPoll !== undefined && routeOf(exchange) === routeOf(lastPoll);
    if (!isPoll && !onlyReads(exchange)) {
      if (triesToStop(exchange, start, work, baseline) && !stopsOtherWork(exchange, start, later, work, baseline))
        return true;
      // A further step, such as an approval, sets the work going again.
      const isFollowed = work.polls.some(
        (poll) =>
          baseline.trial.exchanges.findIndex((each) => each.point === exchange.point) <
          baseline.trial.exchanges.indexOf(poll),
      );
      if (
        isTask(call) &&
        tookEffect(exchange) &&
        isFollowed &&
        baseline.requests.has(fingerprintOf(exchange)) &&
        mentions(addressOf(exchange), issuedBy(start))
      )
        hasEnded = false;
      continue;
    }
    const isCleanup =
      !isTask(call) || call.exchanges.slice(0, call.exchanges.indexOf(exchange)).some(({ fault }) => fault);
    // Clean-up that could not find out how the work stands has done what it could.
    if (isCleanup && !gotReply(exchange)) return true;
    if (!gotReply(exchange) || call.crashed || waits(call) || baseline.pending.has(stateOf(exchange))) continue;
    if (isPoll) hasEnded ||= Boolean(endsByItself) || isCleanup;
    else if (
      isCleanup ||
      (call.end?.status !== 'SUCCEEDED' && work.polls.some((poll) => routeOf(poll) === routeOf(exchange)))
    )
      hasEnded ||= affinity(addressOf(exchange), work, start) > 0;
  }
  return hasEnded;
}

const RUNS = /^(start|launch|trigger|(job|run|build|task|execution|pipeline|workflow|backup|experiment)s?)$/;

/** What shows that the service can stop the work: nothing if it may be unable to, and '' if it need not be said. */
function howToStop({ closer, stopMocks, polls, namedBy, start }: Work, { mocks }: Baseline): string | undefined {
  if (closer) return ` On success, ${routeOf(closer)} ends it.`;
  if (stopMocks[0]) return ` The mocks have ${stopMocks[0].key}, which is never sent.`;
  if (namedBy === undefined || start.request.method !== 'POST') return undefined;
  const hasOwnMock = mockFor(start, mocks)?.segments.at(-1)?.includes('*') === false;
  const canBeCancelled = polls
    .slice(0, 1)
    .flatMap(declaredValues)
    .some((value) => /cancel|abort/i.test(value));
  return !hasOwnMock || canBeCancelled || verbsOf(start).some((verb) => RUNS.test(verb)) ? '' : undefined;
}

/** The stage ended without success, and never tried to stop work that it knew it had started. */
export function workLeftRunning(
  { exchanges, endings, injected }: Trial,
  baseline: Baseline,
  assume: Assume,
): Problem[] {
  const judged = new Set<string>();
  return exchanges.flatMap((start, index): Problem[] => {
    const { restarts, crashed, idempotencyKey } = start.call;
    const ending = endings[restarts];
    // Without the reply, the stage has no way to name the work.
    if (ending === undefined || ending === 'SUCCEEDED' || crashed || start.fault || start.variation) return [];
    const work = baseline.works.get(workKey(start));
    const identity = `${idempotencyKey} ${fingerprintOf(start)}`;
    if (!work || !tookEffect(start) || judged.has(identity) || baseline.pending.has(stateOf(start))) return [];
    judged.add(identity);
    // Work that a success leaves to lapse is no worse for being left at a timeout, which comes later.
    const hasTimedOut = injected.some((fault) => fault.startsWith('timeout'));
    if (work.polls.length === 0 && !work.closer && (work.stopMocks.length === 0 || hasTimedOut)) return [];
    const later = exchanges.slice(index + 1).filter(({ call }) => call.restarts === restarts);
    if (wasDealtWith(start, later, work, baseline)) return [];
    const stop = howToStop(work, baseline);
    if (stop === undefined) {
      assume(
        `Assumed that the work of ${routeOf(start)} cannot be stopped. If it can, mock the request that stops it.`,
      );
      return [];
    }
    const isIgnored = ending === 'FAILED_CONTINUE' || ending === 'SKIPPED';
    const advice = isIgnored
      ? `Orca calls no cancel hook after ${ending}. Use startThenPoll, or stop it in the task that fails and in its onTimeout.`
      : "Store its id in the context at once, and stop it in the stage's cancel hook, which also follows a failure.";
    return [
      {
        kind: 'work-left-running',
        subject: workKey(start),
        matching: routeOf(start).includes(':id') ? undefined : targetOf(start),
        message: `The work that ${targetOf(start)} started is left running when the stage ends as ${ending}. ${advice}`,
        evidence: `No request has stopped the work of ${start.point}.${stop}`,
      },
    ];
  });
}

/** A cancel hook threw, or asked to stop the work "undefined". A service that is down or has no mock is not its fault. */
export function cancelThrows({ calls }: Trial): Problem[] {
  return calls.flatMap((call): Problem[] => {
    if (call.hook !== 'cancel' && call.hook !== 'onCancel') return [];
    const error = call.end?.error;
    const nameless = call.exchanges.find((each) => namesNothing(each) && !onlyReads(each));
    const isExcused = call.exchanges.some((each) => !namesNothing(each) && !gotReply(each));
    const what = nameless ? `sends ${targetOf(nameless)}` : error && !isExcused && `throws: ${describeError(error)}`;
    if (!what) return [];
    const message = `${describeCall(call)} ${what}. It must cope with work that has not started yet, or has already ended.`;
    return [{ kind: 'cancel-throws', subject: call.name, matching: describeCall(call), message }];
  });
}

const GIVES_UP = 'The check stops waiting. In Spinnaker nothing would.';

function unbounded(call: Call, evidence: string): Problem {
  const { attempt, status } = call.end ?? {};
  const polls = status === 'RUNNING' || attempt !== 1;
  const flaw = polls
    ? 'has no bound on its polling, so it can go on for ever. Give it a timeout.'
    : 'has no bound on its rounds, so it can go on for ever. Count them, and fail at a limit.';
  const subject = polls ? call.name : 'rounds';
  return {
    kind: 'unbounded-polling',
    subject,
    matching: describeCall(call),
    message: `${describeCall(call)} ${flaw}`,
    evidence,
  };
}

/** The call at which the check or the simulation gave up. */
export function endlessCall({ endless, calls }: Trial): Call | undefined {
  return endless ?? calls.findLast(({ end }) => end?.error?.name === EndlessTaskError.kind);
}

export function unboundedPolling(trial: Trial): Problem[] {
  const endless = endlessCall(trial);
  if (endless) return [unbounded(endless, GIVES_UP)];
  const stuck = trial.calls.find(({ end }) => end?.error?.name === StuckCallError.kind);
  if (stuck) {
    const message = `${describeCall(stuck)} never settles, and no timeout can end a call. Settle it on every path, errors too.`;
    return [{ kind: 'unbounded-polling', subject: `${stuck.name} stuck`, message, evidence: GIVES_UP }];
  }
  if (trial.faults.length > 0) return [];
  // Only HTTP can be made to stall, to see whether a task gives up by itself. One that waits for anything else needs a timeout.
  const asking = new Set(trial.exchanges.map(({ call }) => call.name));
  const waiting = trial.calls.find(
    ({ name, bounded, end }) => !bounded && end?.status === 'RUNNING' && !asking.has(name),
  );
  return waiting ? [unbounded(waiting, 'This time it came to an end, but no timeout would have ended it.')] : [];
}
