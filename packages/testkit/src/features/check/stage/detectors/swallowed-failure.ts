import { isAnotherTry, onlyReads, routeOf, targetOf, urlOf, wasAnswered } from '../requests.ts';
import type { Exchange, Trial } from '../trials/trial.ts';
import { describeCall, type Detector, type Usual } from './suspicion.ts';

function wasMadeGood(failed: Exchange, later: readonly Exchange[], usual: Usual): boolean {
  const isNextPoll = (each: Exchange): boolean =>
    onlyReads(each) &&
    each.call !== failed.call &&
    each.request.method === failed.request.method &&
    urlOf(each).pathname === urlOf(failed).pathname;
  return later.some((each) => wasAnswered(each) && (isNextPoll(each) || isAnotherTry(failed, each, usual.requests)));
}

/** A body that the stage never reads may be anything. This tells whether its loss showed. */
function bodyMattered({ call }: Exchange, trial: Trial, usual: Usual): boolean {
  const usualCall = usual.trial.calls.find(({ point }) => point === call.point);
  if (usualCall === undefined || trial.faults.length > 1) return false;
  const isMissing = ([key, value]: [string, unknown]): boolean => value != null && call.end?.outputs?.[key] == null;
  if (usualCall.end?.status !== call.end?.status) return true;
  return Object.entries(usualCall.end?.outputs ?? {}).some(isMissing);
}

/** A request failed, was never made good, and yet the stage succeeded. */
export const swallowedFailure: Detector = (trial, usual) =>
  trial.exchanges.flatMap((failed, index) => {
    const { fault, call } = failed;
    // A request whose reply was lost has done its work.
    if (fault === undefined || fault === 'lost' || call.crashed || trial.endings[call.life] !== 'SUCCEEDED') return [];
    // The call passed the failure on. If the stage succeeds all the same, its pipeline asked for that.
    if (call.end?.error || (fault === 'malformed' && !bodyMattered(failed, trial, usual))) return [];
    const later = trial.exchanges.slice(index + 1).filter((each) => each.call.life === call.life);
    if (wasMadeGood(failed, later, usual)) return [];
    return {
      kind: 'swallowed-failure',
      subject: `${call.name} ${routeOf(failed)}`,
      message:
        `The stage succeeds although ${targetOf(failed)} failed. ` +
        `${describeCall(call)} should check the reply, and then fail or try again.`,
      evidence: `The request ${failed.point} was never made good.`,
    };
  });
