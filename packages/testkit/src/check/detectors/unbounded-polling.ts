import { EndlessTaskError } from '../../simulation/runaways.ts';
import type { Call, Trial } from '../trials/trial.ts';
import { describeCall, type Detector, type Suspicion } from './suspicion.ts';

function suspect(call: Call, evidence: string): Suspicion {
  const isLoop = call.end?.attempt === 1;
  const advice = isLoop ? 'Count the rounds or sleeps, and fail at a limit.' : 'Give it a timeout.';
  return {
    kind: 'unbounded-polling',
    subject: isLoop ? 'loop' : call.name,
    message: `${describeCall(call)} has no bound on its ${isLoop ? 'looping' : 'polling'}, so it can go on for ever. ${advice}`,
    evidence,
  };
}

/** The call at which the check or the simulation gave up. */
export function endlessCall({ endless, calls, session }: Trial): Call | undefined {
  if (endless) return endless;
  const ended = session.simulation.events.findLast(
    (event) => event.type === 'call' && event.error?.name === EndlessTaskError.kind,
  );
  return (
    ended &&
    calls.findLast(({ hook, stageId }) => hook === 'execute' && 'stageId' in ended && stageId === ended.stageId)
  );
}

/** Only HTTP can be made to stall. A task that waits for any other service is judged by whether it has a timeout. */
function waitsForService(call: Call, { session }: Trial): boolean {
  if (call.bounded || call.end?.status !== 'RUNNING' || call.count !== 1) return false;
  const type = session.run.execution.stages.find(({ id }) => id === call.stageId)?.type ?? '';
  const stage = session.wiring.stage(type);
  const tasks = stage && Array.isArray(stage.tasks) ? session.wiring.tasks(stage, stage.tasks) : [];
  const task = tasks.find((each) => 'name' in each && each.name === call.end?.task);
  return Object.keys((task && 'services' in task && task.services) || stage?.services || {}).length > 0;
}

export const unboundedPolling: Detector = (trial) => {
  const endless = endlessCall(trial);
  if (endless) return [suspect(endless, 'The check stops waiting. In Spinnaker nothing would.')];
  if (trial.faults.length > 0 || trial.exchanges.length > 0) return [];
  return trial.calls
    .filter((call) => waitsForService(call, trial))
    .map((call) => suspect(call, 'It would have waited for its service as long as that took.'));
};
