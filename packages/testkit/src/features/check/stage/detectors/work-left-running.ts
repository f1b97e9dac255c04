import { fingerprintOf, mayStopWork, namesNothing, onlyReads, routeOf, targetOf, wasAnswered } from '../requests.ts';
import { type Exchange, isWork } from '../trials/trial.ts';
import { type Following, learnRemoteWork, mayStartWork, namer, startKey } from './remote-work.ts';
import type { Detector } from './suspicion.ts';

function wasDealtWith(start: Exchange, later: readonly Exchange[], { byName, polls }: Following): boolean {
  const names = namer(start);
  const concerns = (exchange: Exchange): boolean => !byName || names(exchange);
  return later.some((exchange) => {
    const { call } = exchange;
    if (mayStopWork(exchange))
      return concerns(exchange) || (!routeOf(exchange).includes(':id') && !namesNothing(exchange));
    if (!onlyReads(exchange)) return !isWork(call) && concerns(exchange);
    // The stage saw how the work stood and stopped waiting, so the work has ended.
    const stoppedWaiting = !call.crashed && call.end?.status !== 'RUNNING' && call.end?.status !== 'REDIRECT';
    const isLastPoll = call.exchanges.findLast((each) => routeOf(each) === routeOf(exchange)) === exchange;
    return stoppedWaiting && isLastPoll && wasAnswered(exchange) && polls.has(routeOf(exchange)) && concerns(exchange);
  });
}

/** The stage ended without success, and never tried to stop work that it knew it had started. */
export const workLeftRunning: Detector = ({ exchanges, endings }, usual) => {
  const works = learnRemoteWork(usual.trial);
  const judged = new Set<string>();
  return exchanges.flatMap((start, index) => {
    const { life, crashed } = start.call;
    const ending = endings[life];
    // Without the reply, the stage has no way to name the work.
    if (ending === undefined || ending === 'SUCCEEDED' || crashed || start.fault || !mayStartWork(start)) return [];
    const following = works.get(startKey(start));
    const identity = `${start.call.idempotencyKey} ${fingerprintOf(start)}`;
    if (following === undefined || judged.has(identity)) return [];
    judged.add(identity);
    const later = exchanges.slice(index + 1).filter(({ call }) => call.life === life);
    if (wasDealtWith(start, later, following)) return [];
    const advice =
      ending === 'FAILED_CONTINUE' || ending === 'SKIPPED'
        ? `Orca calls no cancel hook after ${ending}, so stop it in the task.`
        : "Store its id in the context at once, and stop it in the stage's cancel hook, which also follows a failure.";
    return {
      kind: 'work-left-running',
      subject: startKey(start),
      message: `The work that ${targetOf(start)} started is left running when the stage ends as ${ending}. ${advice}`,
      evidence: `No request has stopped the work of ${start.point}.`,
    };
  });
};
