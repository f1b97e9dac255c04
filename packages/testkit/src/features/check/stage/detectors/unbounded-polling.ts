import { EndlessTaskError, StuckCallError } from '../../../../runtime/scheduler/supervisor.ts';
import type { Call, Trial } from '../trials/trial.ts';
import { describeCall, type Detector, type Suspicion } from './suspicion.ts';

const GIVES_UP = 'The check stops waiting. In Spinnaker nothing would.';

function suspect(call: Call, evidence: string): Suspicion {
  const { attempt, status } = call.end ?? {};
  const polls = status === 'RUNNING' || attempt !== 1;
  const flaw = polls
    ? 'has no bound on its polling, so it can go on for ever. Give it a timeout.'
    : 'has no bound on its rounds, so it can go on for ever. Count them, and fail at a limit.';
  return {
    kind: 'unbounded-polling',
    subject: polls ? call.name : 'rounds',
    message: `${describeCall(call)} ${flaw}`,
    evidence,
  };
}

/** The call at which the check or the simulation gave up. */
export function endlessCall({ endless, calls }: Trial): Call | undefined {
  return endless ?? calls.findLast(({ end }) => end?.error?.name === EndlessTaskError.kind);
}

/** Only HTTP can be made to stall, to see whether a task gives up by itself. One that waits for anything else needs a timeout. */
function waitsUnseen({ calls, exchanges }: Trial): Call[] {
  const asking = new Set(exchanges.map(({ call }) => call.name));
  return calls.filter(({ name, bounded, end }) => !bounded && end?.status === 'RUNNING' && !asking.has(name));
}

export const unboundedPolling: Detector = (trial) => {
  const endless = endlessCall(trial);
  if (endless) return [suspect(endless, GIVES_UP)];
  const stuck = trial.calls.find(({ end }) => end?.error?.name === StuckCallError.kind);
  if (stuck) {
    const message = `${describeCall(stuck)} never settles, and no timeout can end a call. Settle it on every path, errors too.`;
    return [{ kind: 'unbounded-polling', subject: `${stuck.name} stuck`, message, evidence: GIVES_UP }];
  }
  const [waiting] = trial.faults.length === 0 ? waitsUnseen(trial) : [];
  return waiting ? [suspect(waiting, 'This time it came to an end, but no timeout would have ended it.')] : [];
};
