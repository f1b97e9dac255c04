import type { z } from '@org/stage-kit';
import { addressOf, type Baseline, isStatusCode, issuedBy, mentions, mockFor, stateOf, type Work } from './baseline.ts';
import { type Fault, faultAt, kindOf, placeOf, type VariationKind } from './faults.ts';
import {
  fieldsIn,
  fingerprintOf,
  gotReply,
  isAnotherTry,
  onlyReads,
  replyBody,
  routeOf,
  targetOf,
  tokenIn,
  tookEffect,
  urlOf,
} from './requests.ts';
import { describeCall, type Exchange, isTask, type Problem, type Trial, waits } from './trial.ts';
import {
  enumOf,
  errorSlots,
  EXPRESSION,
  listsIn,
  meaningOf,
  PAGE_SIZE,
  pointsToNextPage,
  slotsOf,
  SMALL_PAGE,
  vary,
  withSmallPages,
} from './variations.ts';
import type { Assume } from './work-rules.ts';

function workPolledBy(exchange: Exchange, { works }: Baseline): Work | undefined {
  return [...works.values()].find(({ polls }) => polls.some((poll) => routeOf(poll) === routeOf(exchange)));
}

/** The replies on which the stage's success rests: the last of each poll or, in a stage that only reads, of each read. */
function verdictsOf(baseline: Baseline): Exchange[] {
  const { trial, polled, works } = baseline;
  if (trial.endings[0] !== 'SUCCEEDED') return [];
  const exchanges = trial.exchanges.filter((each) => isTask(each.call) && tookEffect(each) && !tokenIn(each));
  const isGate = polled.size === 0 && exchanges.every(onlyReads);
  const lastStart = Math.max(
    -1,
    ...[...works.values()].map(({ start, polls }) => (polls.length > 0 ? exchanges.indexOf(start) : -1)),
  );
  return [...new Map(exchanges.map((each) => [routeOf(each), each])).values()].filter(
    // A stage that waits for others' work before it starts its own may not care how that ended.
    (each) =>
      isGate || workPolledBy(each, baseline) || (polled.has(routeOf(each)) && exchanges.indexOf(each) > lastStart),
  );
}

function valueFaults(verdict: Exchange, baseline: Baseline): [Exchange, string][] {
  const pending = baseline.trial.exchanges.findLast(
    (each) => routeOf(each) === routeOf(verdict) && baseline.pending.has(stateOf(each)),
  );
  const before = pending ? slotsOf(pending) : [];
  const slots = slotsOf(verdict);
  return [...new Map(slots.map((slot) => [slot.path, slot])).values()].flatMap((slot) => {
    const { path, value } = slot;
    const meaning = meaningOf(value);
    if (meaning !== 'success' && meaning !== 'end') return [];
    const earlier = before.findLast((each) => each.path === path);
    const hasChanged = earlier !== undefined && earlier.value !== value;
    // A field that stood still while the stage waited is about something else.
    if (pending && !before.some((each) => each.path === path && each.value !== value) && earlier) return [];
    const isLastOfMany = hasChanged && slots.filter((each) => each.path === path).length > 1;
    return enumOf(slot).flatMap((other): [Exchange, string][] => {
      if (other === value) return [];
      const isWaiting = meaningOf(other) === 'waiting';
      if (isWaiting && !(pending && hasChanged && earlier.value != null)) return [];
      const paths =
        isLastOfMany && meaningOf(other) === 'failure' ? [path, path.replace(/\*(?!.*\*)/, 'last')] : [path];
      return paths.map((each) => [isWaiting && pending ? pending : verdict, `${each}=${other}`]);
    });
  });
}

/** The list whose items the stage has waited to see succeed. */
function awaitedList(first: Exchange, last: Exchange): string | undefined {
  const before = slotsOf(first);
  const awaited = slotsOf(last).find(
    ({ path, value }) =>
      path.includes('*') &&
      meaningOf(value) === 'success' &&
      before.some((slot) => slot.path === path && slot.value !== value),
  );
  return awaited && (awaited.path.replace(/\.?\*.*/s, '') || 'body');
}

/** The faults that depend on what the baseline's replies hold. */
export function replyFaults(baseline: Baseline): Fault[][] {
  const { trial, works } = baseline;
  const exchanges = trial.exchanges.filter((each) => isTask(each.call) && tookEffect(each));
  const lasts = [...new Map(exchanges.map((each) => [routeOf(each), each])).values()].filter((each) => !tokenIn(each));
  const applicable = (kind: VariationKind, exchange: Exchange, detail?: string): Fault[] => {
    const varied = vary(exchange, kind, detail);
    const schema = exchange.request.replySchema as z.ZodType | undefined;
    // The client refuses a reply that its schema does not allow, and the stage then fails as it should.
    return varied && schema?.safeParse(JSON.parse(varied.reply.body)).success !== false
      ? [faultAt(kind, exchange.point, detail)]
      : [];
  };
  const verdicts = verdictsOf(baseline);
  const firstLike = (last: Exchange): Exchange => exchanges.find((each) => routeOf(each) === routeOf(last)) ?? last;
  // A gate may take many readings, and all of them must be missing.
  const emptyLists = (last: Exchange): Fault[] => {
    const first = firstLike(last);
    const awaited = baseline.pending.has(stateOf(first)) ? awaitedList(first, last) : undefined;
    return awaited === undefined && workPolledBy(last, baseline) ? [] : applicable('empty', first, awaited);
  };
  // A list of failures may be all that reports them, where only a part of the work has failed.
  const errors = (exchange: Exchange): Fault[] => {
    const slots = errorSlots(slotsOf(exchange));
    const lists = slots.filter(({ schemas }) => slots.length > 1 && schemas.some(({ type }) => type === 'array'));
    return [undefined, ...lists.map(({ path }) => path)].flatMap((path) => applicable('error', exchange, path));
  };
  const isComputed = (exchange: Exchange): boolean => mockFor(exchange, baseline.mocks)?.isFixed === false;
  const stoppable = [...works.values()].flatMap(({ polls, stopMocks }) =>
    stopMocks.length > 0 ? (polls.find(({ call }) => waits(call)) ?? []) : [],
  );
  const changed = lasts.filter((read) => {
    const first = exchanges.find((each) => fingerprintOf(each) === fingerprintOf(read)) ?? read;
    const isAfterWrite = exchanges
      .slice(exchanges.indexOf(first), exchanges.indexOf(read))
      .some((each) => !onlyReads(each));
    return (
      onlyReads(read) &&
      !baseline.polled.has(routeOf(read)) &&
      isAfterWrite &&
      first.response?.reply?.body !== read.response?.reply?.body
    );
  });
  const pages = (read: Exchange): Fault[] => {
    if (isComputed(read) && withSmallPages(read.request.url)) return [faultAt('paged', read.point, 'small')];
    const declared = applicable('paged', read);
    // With no schema, the stage may go by a field of the reply that its mock leaves out.
    const judgesList = works.size === 0 && verdicts.includes(read) && read.request.replySchema !== undefined;
    return declared.length === 0 && judgesList ? applicable('paged', read, 'full') : declared;
  };
  const pollSchemas = new Set(verdicts.map(({ request }) => request.replySchema));
  const starts = [...works.values()].flatMap(({ start, polls }) => (polls.length > 0 ? routeOf(start) : []));
  const unfollowed = lasts.filter(
    (each) =>
      !onlyReads(each) &&
      !starts.includes(routeOf(each)) &&
      !(each.request.replySchema && pollSchemas.has(each.request.replySchema)),
  );
  const failures = [
    ...verdicts.flatMap((each) =>
      valueFaults(each, baseline).flatMap(([at, detail]) => applicable('value', at, detail)),
    ),
    ...verdicts.flatMap((each) => applicable('failed', each)),
    ...verdicts.flatMap(emptyLists),
    ...[...new Set([...verdicts, ...(trial.endings[0] === 'SUCCEEDED' ? unfollowed : [])])].flatMap(errors),
  ];
  const firstReads = [...works.values()].flatMap(({ start, polls: [poll], namedBy }) =>
    poll && (namedBy === 'stage' || mentions(addressOf(poll), issuedBy(start))) && poll.request.method === 'GET'
      ? poll
      : [],
  );
  const firstToken = exchanges.find((each) => tokenIn(each)?.lifetimeMs);
  const laterCalls = firstToken ? trial.calls.slice(trial.calls.indexOf(firstToken.call) + 1) : [];
  const longWaits = new Map(
    laterCalls.filter((call) => isTask(call) && call.count === 2).map((call) => [call.name, call.point]),
  );
  return [
    ...failures.map((fault) => [fault]),
    ...failures
      .filter((fault) => kindOf(fault) !== 'value' || meaningOf(fault.split('=').at(-1)) === 'failure')
      .slice(0, 1)
      .map((fault) => ['ignore-failure', fault]),
    ...firstReads.map(({ point }) => [faultAt('404', point)]),
    ...lasts.map((last) => [faultAt('403', firstLike(last).point)]),
    ...lasts.filter(onlyReads).flatMap((each) => pages(each).map((fault) => [fault])),
    ...stoppable.filter(isComputed).map(({ point }) => [faultAt('stopped', point)]),
    ...changed.map(({ point }) => [faultAt('stale', point)]),
    ...lasts.flatMap((each) => applicable('expression', each).map((fault) => [fault])),
    ...[...longWaits.values()].map((point) => [faultAt('expire', point)]),
    ...(firstToken ? [['expire-at-end', 'restart']] : []),
  ];
}

function misread(exchange: Exchange, what: string, advice: string): Problem[] {
  const message = `${describeCall(exchange.call)} ${what}. ${advice}`;
  return [{ kind: 'misread-reply', subject: routeOf(exchange), matching: describeCall(exchange.call), message }];
}

/** A task that waits for work to end has turned an error that the REST client would retry into a result. */
function takesOutageForFailure(refused: Exchange, { trial, pending }: Baseline): boolean {
  const { call, request } = refused;
  const waitsForWork = trial.exchanges.some((each) => each.call.name === call.name && pending.has(stateOf(each)));
  const wasRetryable = request.method === 'GET' && request.replySchema !== undefined && call.bounded;
  return (
    waitsForWork &&
    wasRetryable &&
    call.end?.status === 'TERMINAL' &&
    !call.end.error &&
    trial.endings[0] === 'SUCCEEDED'
  );
}

/**
 * Whether a reply says that the work has ended, and not just that a stop was asked for. Lists do not count: the reply
 * comes from another run, so the stage would not find its own item in them.
 */
function showsEnd(stopped: Exchange): boolean {
  const own = slotsOf(stopped).filter(({ path }) => !path.includes('*'));
  return (
    own.every(({ value }) => meaningOf(value) !== 'waiting') &&
    own.some(({ name, value }) => isStatusCode([name, String(value)]) || meaningOf(value) === 'failure')
  );
}

/** A valid reply said that the work had failed or had not ended, and the stage took it for something else. */
export function misreadReply(trial: Trial, baseline: Baseline): Problem[] {
  const [fault, ...others] = trial.injected;
  if (fault === undefined || others.length > 0 || trial.rejoined) return [];
  const [kind, ending] = [kindOf(fault), trial.endings[0]];
  const tasks = trial.exchanges.filter(({ call }) => isTask(call));
  const varied = tasks.find(({ variation }) => variation);
  const last = tasks.findLast((each) => (varied ? routeOf(each) === routeOf(varied) : workPolledBy(each, baseline)));
  const refused = kind === '503' ? tasks.find((each) => each.fault) : undefined;
  if (refused)
    return takesOutageForFailure(refused, baseline)
      ? misread(
          refused,
          `fails the stage on a single 503 for ${targetOf(refused)}`,
          'Let a retryable error through, so that the poll is repeated.',
        )
      : [];
  if (last === undefined) return [];

  if (varied === undefined) {
    const gaveUp = kind === 'stall' || kind === 'timeout-after' || kind === 'timeout-before';
    const isPending = gotReply(last) && baseline.pending.has(stateOf(last));
    if (!gaveUp || !isPending || ending !== 'SUCCEEDED' || baseline.scenario.context?.markSuccessfulOnTimeout)
      return [];
    return misread(
      last,
      `lets the stage succeed while ${targetOf(last)} still reports work in progress`,
      'Fail when time runs out.',
    );
  }
  if (kind === 'paged' || kind === 'expression' || kind === 'stale') return [];
  const meaning = kind === 'value' ? meaningOf(placeOf(fault).detail?.replace(/^.*?=/s, '')) : 'failure';
  const reply = `the reply to ${targetOf(varied)}, where ${varied.variation}`;
  if (meaning === 'failure' && ending === 'SUCCEEDED' && last.variation) {
    // A stage that only looks something up, and passes it on, leaves the decision to its pipeline.
    const isPassedOn =
      baseline.polled.size === 0 &&
      onlyReads(varied) &&
      fieldsIn(varied.call.end?.outputs).some(([, value]) => meaningOf(value) === 'failure');
    return isPassedOn
      ? []
      : misread(
          varied,
          `lets the stage succeed on ${reply}`,
          kind === 'empty'
            ? 'No data is not good data: wait, or fail.'
            : 'Succeed only on a reply that reports success.',
        );
  }
  if ((kind !== 'value' && !(kind === 'stopped' && showsEnd(varied))) || !workPolledBy(varied, baseline)) return [];
  const keptWaiting = waits(varied.call) && waits(last.call) && last !== varied && !varied.call.end?.error;
  if (meaning === 'failure' && keptWaiting && !/unhealthy|degraded/i.test(fault)) {
    return misread(
      varied,
      `waits until its timeout after ${reply}`,
      'Fail as soon as the work has ended without success.',
    );
  }
  if (meaning === 'waiting' && last === varied && !waits(varied.call)) {
    return misread(varied, `stops waiting at ${reply}`, 'The work has not ended, so return TaskResult.running().');
  }
  return [];
}

function wasRetried(failed: Exchange, later: readonly Exchange[], { requests }: Baseline): boolean {
  const isNextPoll = (each: Exchange): boolean =>
    onlyReads(each) && (failed.fault === '404' || (each.call !== failed.call && targetOf(each) === targetOf(failed)));
  const isSameRequest = (each: Exchange): boolean =>
    targetOf(each) === targetOf(failed)
      ? isAnotherTry(failed, each, requests)
      : each.call !== failed.call && isAnotherTry(failed, each, requests);
  return later.some((each) => (gotReply(each) || tookEffect(each)) && (isNextPoll(each) || isSameRequest(each)));
}

/** A body that the stage never reads may be anything. This returns whether its loss showed. */
function bodyMattered({ call }: Exchange, trial: Trial, baseline: Baseline): boolean {
  const usual = baseline.trial.calls.find(({ point }) => point === call.point);
  if (usual === undefined || trial.faults.length > 1) return false;
  const isMissing = ([key, value]: [string, unknown]): boolean => value != null && call.end?.outputs?.[key] == null;
  return usual.end?.status !== call.end?.status || Object.entries(usual.end?.outputs ?? {}).some(isMissing);
}

/** A request failed, was never tried again with success, and yet the stage succeeded. */
export function swallowedFailure(trial: Trial, baseline: Baseline): Problem[] {
  return trial.exchanges.flatMap((failed, index): Problem[] => {
    const { fault, call } = failed;
    // A request whose reply was lost has done its work.
    if (fault === undefined || fault === 'lost' || call.crashed || trial.endings[call.restarts] !== 'SUCCEEDED')
      return [];
    // The call passed the failure on. If the stage succeeds all the same, its pipeline asked for that.
    if (call.end?.error || (fault === 'malformed' && !bodyMattered(failed, trial, baseline))) return [];
    const later = trial.exchanges.slice(index + 1).filter((each) => each.call.restarts === call.restarts);
    // A task that goes on waiting has drawn no conclusion from the failure, unless it leaves a write undone.
    const isUndone = !onlyReads(failed) && !tookEffect(failed) && !baseline.polled.has(routeOf(failed));
    const goesOn = (each: Exchange): boolean =>
      gotReply(each) &&
      each.call.name === call.name &&
      each.call !== call &&
      (!isUndone || targetOf(each) === targetOf(failed));
    if (wasRetried(failed, later, baseline) || (waits(call) && later.some(goesOn))) return [];
    const message =
      `The stage succeeds although ${targetOf(failed)} failed. ` +
      `${describeCall(call)} should check the reply, and then fail or try again.`;
    const evidence = `The request ${failed.point} was never retried with success.`;
    return [
      {
        kind: 'swallowed-failure',
        // A task that goes through a list has one bug, whatever the names of the items.
        subject: `${call.name} ${failed.request.method} ${addressOf(failed).segments.length}`,
        matching: describeCall(call),
        message,
        evidence,
      },
    ];
  });
}

/** The longest list of a reply. */
function itemsOf(exchange: Exchange): unknown[] {
  return listsIn(replyBody(exchange), slotsOf(exchange))[0]?.items ?? [];
}

/** What shows that a reply has a further page. A bare total counts only if that page is mocked. */
function signOfMore(exchange: Exchange, isMocked: boolean): string | undefined {
  const headers = exchange.response?.reply?.headers ?? {};
  // Only a service with cursors may return a short page that is not the last.
  if (exchange.variation === SMALL_PAGE)
    return slotsOf(exchange).find(
      (slot) => pointsToNextPage(slot) && slot.value && /token|cursor|continue/i.test(slot.name),
    )?.path;
  if (/rel="?[^",;]*\bnext\b/i.test(headers.link ?? '')) return 'its Link header';
  const header = Object.keys(headers).find(
    (name) => /next-(page|cursor|token)|continuation/.test(name) && headers[name],
  );
  if (header) return `its ${header} header`;
  const slots = slotsOf(exchange);
  const pointer = slots.find(
    (slot) =>
      (pointsToNextPage(slot) && slot.value) || (/^is_?last(_?page)?$/i.test(slot.name) && slot.value === false),
  );
  const total = slots.find(
    ({ name, value }) =>
      /^(total\w*|count)$/i.test(name) && Number(value) > (/pages/i.test(name) ? 1 : itemsOf(exchange).length),
  );
  return (pointer ?? (isMocked ? total : undefined))?.path;
}

/** The stage drew its conclusion from the first page of a list that has more. */
export function unreadPage(trial: Trial, baseline: Baseline): Problem[] {
  if (trial.endings[0] !== 'SUCCEEDED' || trial.faults.some((fault) => kindOf(fault) !== 'paged')) return [];
  const reads = trial.exchanges.filter((each) => isTask(each.call) && onlyReads(each) && tookEffect(each));
  return [...new Map(reads.map((each) => [targetOf(each), each])).values()].flatMap((read): Problem[] => {
    const { pathname, searchParams } = urlOf(read);
    const isMocked = baseline.spareMocks.some(
      ({ method, segments }) => method === read.request.method && `/${segments.join('/')}` === pathname,
    );
    const sign = signOfMore(read, isMocked);
    const items = itemsOf(read);
    const asksForOne = [...searchParams].some(([name, value]) => PAGE_SIZE.test(name) && Number(value) <= 1);
    const isLatestFirst = [...searchParams].some(
      ([name, value]) => /sort|order|direction/i.test(name) && /desc|^-/i.test(value),
    );
    const hasTurnedPage = reads.some(
      (each) =>
        each.call === read.call && routeOf(each) === routeOf(read) && fingerprintOf(each) !== fingerprintOf(read),
    );
    const later = trial.exchanges.slice(trial.exchanges.indexOf(read) + 1);
    const goesOn = later.some(
      (each) =>
        onlyReads(each) &&
        each.call === read.call &&
        read.response?.reply &&
        JSON.stringify(read.response.reply).includes(urlOf(each).pathname + urlOf(each).search),
    );
    if (
      sign === undefined ||
      asksForOne ||
      hasTurnedPage ||
      goesOn ||
      (!isMocked && (items.length === 0 || isLatestFirst))
    )
      return [];

    // A search that found what it wanted has no need of the rest.
    const results = trial.calls.slice(trial.calls.indexOf(read.call)).map(({ end }) => [end?.context, end?.outputs]);
    const used = new Set([
      ...fieldsIn(results).map(([, value]) => value),
      ...later.flatMap((each) => [...addressOf(each).segments, ...addressOf(each).values]),
    ]);
    const own = new Set(addressOf(read).segments);
    const isUsed = (item: unknown): boolean =>
      fieldsIn(item).some(
        ([name, value]) =>
          /^$|(id|name|key|number|url|sha|digest|tag|version)$/i.test(name) && used.has(value) && !own.has(value),
      );
    const picked = new Set(items.filter(isUsed).map((item) => JSON.stringify(item))).size;
    if (picked === 1 && (items.length > 1 || !isMocked)) return [];
    const message = `${describeCall(read.call)} reads only the first page of ${targetOf(read)}, and the stage succeeds. Follow the pages to the end, as the REST client's "paging" does.`;
    return [
      {
        kind: 'unread-page',
        subject: routeOf(read),
        matching: describeCall(read.call),
        message,
        evidence: `By ${sign}, the reply to ${read.point} has another page, which is never requested.`,
      },
    ];
  });
}

/** The stage went on with a token that had expired, and never recovered. */
export function expiredToken({ exchanges, endings }: Trial): Problem[] {
  const last = exchanges.findLast(({ call }) => isTask(call));
  if (last?.fault !== '401' || endings.at(-1) === 'SUCCEEDED') return [];
  const message = `${describeCall(last.call)} sends ${targetOf(last)} with a token that has expired, and the stage fails. Get a new token before the old one expires or after a 401, as the REST client's "oauth2" does.`;
  return [{ kind: 'expired-token', subject: '', message }];
}

/** Text from a service reached a place where Spinnaker evaluates it. */
export function expressionInjection(trial: Trial, _baseline: Baseline, assume: Assume): Problem[] {
  const source =
    trial.faults.some((fault) => kindOf(fault) === 'expression') && trial.exchanges.find(({ variation }) => variation);
  if (!source) return [];
  const holds = (value: unknown): boolean => fieldsIn(value).some(([, text]) => text.includes(EXPRESSION.text));
  const isSentOn = trial.exchanges.some(({ request }) => `${request.url}${request.body}`.includes(EXPRESSION.value));
  return trial.calls.flatMap((call) =>
    (['outputs', 'context'] as const).flatMap((place) =>
      Object.entries(call.end?.[place] ?? {}).flatMap(([key, value]): Problem[] => {
        if (!holds(value)) return [];
        // Stages keep whole replies, as Orca's own do, and the text in them is seldom anyone's to choose.
        if (place === 'context' && typeof value !== 'string' && !isSentOn) {
          assume(
            `Assumed that nobody can put \${…} in the text of ${routeOf(source)}, which is kept in context.${key}.`,
          );
          return [];
        }
        const message = `${describeCall(call)} stores text from ${targetOf(source)} in ${place}.${key}, where Spinnaker evaluates any \${…} in it. Leave the text out, or replace "\${" in it.`;
        return [{ kind: 'expression-injection', subject: key, matching: `${place}.${key}`, message }];
      }),
    ),
  );
}
