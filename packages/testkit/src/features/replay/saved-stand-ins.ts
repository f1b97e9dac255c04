import { formatDuration, isComplete, isFailure, type StageExecution, toMillis, type Values } from '@org/stage-kit';
import type { TimedEvent } from '../../runtime/options.ts';
import type { Judgment, Stub } from '../../runtime/stubs/stub-types.ts';
import { type SavedExecution, timeTaken } from './saved-execution.ts';
import { resultsOf } from './stage-roles.ts';

/** How much longer than it did a stage goes on, where something other than itself is to end it or nothing has yet. */
const UNFINISHED_MS = toMillis('1d');

/** A failure is replayed as the failure itself, so that the pipeline's own option for it decides again. */
function statusOf({ status, context }: StageExecution): Stub['status'] {
  const wasSoftened =
    status === 'FAILED_CONTINUE'
      ? context.continuePipeline === true
      : status === 'STOPPED' && context.failPipeline === false;
  return wasSoftened ? 'TERMINAL' : (status as Stub['status']);
}

function errorOf({ context }: StageExecution): string {
  const { errors, error } = (context.exception as { details?: Values } | undefined)?.details ?? {};
  const text = Array.isArray(errors) && errors.length > 0 ? errors.join('; ') : error;
  return typeof text === 'string' ? text : 'It failed in the saved execution, which gives no reason.';
}

const unlessEmpty = (values: Values): Values | undefined => (Object.keys(values).length > 0 ? values : undefined);

/** Orca reads `completeOtherBranchesThenFail` on synthetic stages too. A stub has none, so it takes their option over. */
function optionOfParts({ stages }: SavedExecution, stage: StageExecution): Values {
  if (stage.status !== 'STOPPED' || stage.context.completeOtherBranchesThenFail === true) return {};
  const family = new Set([stage]);
  for (const { id } of family) for (const part of stages) if (part.parentStageId === id) family.add(part);
  const failsLater = [...family].some(
    ({ status, context }) => status === 'STOPPED' && context.completeOtherBranchesThenFail === true,
  );
  return failsLater ? { completeOtherBranchesThenFail: true } : {};
}

export function stubOf(saved: SavedExecution, stage: StageExecution, definition: Values): Stub {
  if (!isComplete(stage.status)) return { duration: formatDuration(saved.lastTime - saved.startTime + UNFINISHED_MS) };
  // Orca counts a stage whose tasks were skipped as a success, so an event has to skip it.
  if (stage.status === 'SKIPPED') return { duration: formatDuration(UNFINISHED_MS + timeTaken(saved, stage)) };
  const wasCutShort = stage.status === 'CANCELED' && saved.canceled === true;
  const status = statusOf(stage);
  return {
    status,
    duration: formatDuration(timeTaken(saved, stage) + (wasCutShort ? UNFINISHED_MS : 0)),
    error: isFailure(stage.status) ? errorOf(stage) : undefined,
    context: unlessEmpty({ ...resultsOf(stage, definition), ...optionOfParts(saved, stage) }),
    outputs: unlessEmpty(stage.outputs),
  };
}

/** The stubs of `bake` and `deploy` add a stage for each region, from which later stages read images and groups. */
export function partStubsOf(saved: SavedExecution, { id, type }: StageExecution): [string, Stub][] {
  const hasParts = type === 'bake' || type === 'deploy';
  const parts = saved.stages.filter(
    (part) => hasParts && part.parentStageId === id && /^(Bake|Deploy) in /.test(part.name),
  );
  return parts.map((part) => [part.name, { context: resultsOf(part, {}), outputs: unlessEmpty(part.outputs) }]);
}

/** Skips a stage, as a person or an expired start time did. `key` names it in the pipeline. */
export function skipOf({ startTime, lastTime }: SavedExecution, stage: StageExecution, key: string): TimedEvent {
  const at = formatDuration(Math.max(0, (stage.endTime ?? lastTime) - startTime));
  return { at, action: 'patch', stage: key, context: { manualSkip: true }, user: stage.lastModified?.user };
}

export function judgmentOf(saved: SavedExecution, stage: StageExecution): Judgment {
  const { judgmentStatus, judgmentInput, lastModifiedBy = stage.lastModified?.user } = stage.context;
  const decision = String(judgmentStatus).toLowerCase();
  if (decision !== 'continue' && decision !== 'stop') return { decision: 'none' };
  const textOf = (value: unknown): string | undefined => (value == null || value === '' ? undefined : String(value));
  return {
    decision,
    input: textOf(judgmentInput),
    user: textOf(lastModifiedBy),
    after: formatDuration(timeTaken(saved, stage)),
  };
}

/** What people did that still shows: a cancel, or a pause that has not ended. */
export function eventsOf(saved: SavedExecution): TimedEvent[] {
  const { status, canceled, canceledBy, cancellationReason, paused, startTime, lastTime } = saved;
  const at = (time: number): string => formatDuration(Math.max(0, time - startTime));
  if (status === 'PAUSED')
    return [{ at: at(Number(paused?.pauseTime ?? lastTime)), action: 'pause', user: paused?.pausedBy ?? undefined }];
  if (status !== 'CANCELED' || !canceled) return [];
  const ends = saved.topLevel.flatMap((stage) => (stage.status === 'CANCELED' ? (stage.endTime ?? []) : []));
  const time = ends.reduce((one, other) => Math.min(one, other), lastTime);
  return [{ at: at(time), action: 'cancel', user: canceledBy ?? undefined, reason: cancellationReason ?? undefined }];
}
