import {
  mayStopWork,
  onlyReads,
  replyFields,
  routeOf,
  sentFields,
  stopsWork,
  tookEffect,
  urlOf,
  verbsOf,
  wasAnswered,
} from '../requests.ts';
import { type Exchange, isWork, type Trial } from '../trials/trial.ts';

const HANDLE_NAME =
  /^$|id$|name$|key$|ur[il]$|href$|self$|location$|ref$|number$|handle$|token$|^(job|run|task|operation|build)$/i;
const PROGRESS_NAME = /stat(us|e)|phase|done|finished|complete|running|progress|result/i;
const STARTING =
  /^(start|begin|launch|trigger|deploy(ment)?s?|jobs?|runs?|builds?|tasks?|operations?|execut(e|ions?))$/;

/** The values by which later requests could name what this one began. */
function handlesOf(start: Exchange): Set<string> {
  const location = start.answer?.reply?.headers.location;
  const named = [...replyFields(start), ...sentFields(start)].filter(([name]) => HANDLE_NAME.test(name));
  const ownName = start.request.method === 'PUT' || routeOf(start).endsWith(':id') ? [urlOf(start).pathname] : [];
  const values = [...named.map(([, value]) => value), ...(location ? [location] : []), ...ownName];
  const tails = values.map((value) => value.replace(/\?.*/s, '').split('/').findLast(Boolean) ?? '');
  return new Set([...values, ...tails, start.call.idempotencyKey].map((value) => value.trim()).filter(Boolean));
}

/** Tells whether a request names the work that `start` began. */
export function namer(start: Exchange): (exchange: Exchange) => boolean {
  const handles = handlesOf(start);
  const encoded = new Set([...handles].map((handle) => encodeURIComponent(Buffer.from(handle).toString())));
  return (exchange) =>
    urlOf(exchange)
      .pathname.split(/[/:]/)
      .some((segment) => handles.has(segment) || encoded.has(segment)) ||
    sentFields(exchange).some(([, value]) => handles.has(value));
}

export function mayStartWork(exchange: Exchange): boolean {
  return isWork(exchange.call) && tookEffect(exchange) && !onlyReads(exchange) && !stopsWork(exchange);
}

export function startKey(exchange: Exchange): string {
  return `${exchange.call.name} ${routeOf(exchange)}`;
}

/** How a stage follows some remote work. */
export interface Following {
  /** Whether its polls name the work. If not, they only go to the same service. */
  readonly byName: boolean;
  /** The routes that it polls. With none, the work lasts until the stage ends it, as a lock does. */
  readonly polls: ReadonlySet<string>;
}

function followingOf(start: Exchange, later: readonly Exchange[]): Following | undefined {
  const waits = ({ call }: Exchange): boolean => call.end?.status === 'RUNNING' || call.end?.status === 'REDIRECT';
  const reads = later.filter((each) => isWork(each.call) && wasAnswered(each) && onlyReads(each));
  const names = namer(start);
  const named = reads.filter(names);
  const showsProgress = (each: Exchange): boolean => replyFields(each).some(([name]) => PROGRESS_NAME.test(name));
  const polls = named.filter(
    (each) => waits(each) || ((each.call !== start.call || named.length > 1) && showsProgress(each)),
  );
  if (polls.length > 0) return { byName: true, polls: new Set(polls.map(routeOf)) };
  if (later.some((each) => isWork(each.call) && mayStopWork(each) && names(each)))
    return { byName: true, polls: new Set() };

  const looksLikeStart = start.answer?.reply?.status === 202 || verbsOf(start).some((verb) => STARTING.test(verb));
  const nearby = looksLikeStart
    ? reads.filter((each) => waits(each) && urlOf(each).origin === urlOf(start).origin)
    : [];
  return nearby.length > 0 ? { byName: false, polls: new Set(nearby.map(routeOf)) } : undefined;
}

const learned = new WeakMap<Trial, Map<string, Following | undefined>>();

/** A request starts remote work if, in the run with no fault, the stage goes on to poll or to end what it made. */
export function learnRemoteWork(trial: Trial): ReadonlyMap<string, Following | undefined> {
  let works = learned.get(trial);
  if (works) return works;
  learned.set(trial, (works = new Map()));
  for (const [index, exchange] of trial.exchanges.entries()) {
    if (!mayStartWork(exchange) || works.has(startKey(exchange))) continue;
    works.set(startKey(exchange), followingOf(exchange, trial.exchanges.slice(index + 1)));
  }
  return works;
}
