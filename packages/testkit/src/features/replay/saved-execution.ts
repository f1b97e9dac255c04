import { isMap, toPlain } from '@org/expression';
import { type Execution, ExecutionStatus, type StageExecution } from '@org/stage-kit';
import { errorAt, type Item } from '../../documents/read-contents.ts';

/** An execution from a file, with what Gate or an editor may have left out filled in. */
export interface SavedExecution extends Execution {
  readonly startTime: number;
  /** The stages of its pipeline, without the synthetic ones. */
  readonly topLevel: readonly StageExecution[];
  /** The latest time in it. */
  readonly lastTime: number;
}

const timeOf = (value: unknown): number | undefined => (typeof toPlain(value) === 'number' ? Number(value) : undefined);

function readStage(item: Item, data: Partial<StageExecution>, index: number): StageExecution {
  const { type, status = 'NOT_STARTED', context, outputs, tasks } = data;
  if (typeof type !== 'string') throw errorAt(item, ['stages', index], 'This stage has no "type".');
  if (!Object.hasOwn(ExecutionStatus, status))
    throw errorAt(item, ['stages', index, 'status'], `"${status}" is not a status.`);
  return {
    ...data,
    id: data.id ?? `stage-${index}`,
    refId: data.refId ?? `stage-${index}`,
    name: data.name ?? type,
    type,
    status,
    context: isMap(context) ? context : {},
    outputs: isMap(outputs) ? outputs : {},
    tasks: Array.isArray(tasks) ? tasks : [],
    requisiteStageRefIds: data.requisiteStageRefIds ?? [],
    startTime: timeOf(data.startTime),
    endTime: timeOf(data.endTime),
  };
}

export function readSavedExecution(item: Item): SavedExecution {
  const data = item.data as unknown as Execution;
  if (!Object.hasOwn(ExecutionStatus, data.status))
    throw errorAt(item, ['status'], `"${data.status}" is not a status.`);
  const stages = data.stages.map((stage, index) => readStage(item, stage, index));
  const parts = [data, ...stages, ...stages.flatMap((stage) => stage.tasks)];
  const moments = [...parts.flatMap((part) => [part?.startTime, part?.endTime]), data.paused?.pauseTime];
  const times = moments.flatMap((moment) => timeOf(moment) ?? []).sort((one, other) => one - other);
  const startTime = timeOf(data.startTime) ?? times[0] ?? timeOf(data.buildTime) ?? 0;
  const topLevel = stages.filter((stage) => !stage.parentStageId);
  return { ...data, stages, topLevel, startTime, lastTime: Math.max(startTime, times.at(-1) ?? 0) };
}

/**
 * The time that a stage took from when it could have started. Spinnaker's own delays are counted in, so that stages on
 * different branches end in the order that they did.
 */
export function timeTaken(saved: SavedExecution, stage: StageExecution): number {
  const awaited = saved.stages.filter((each) =>
    each.parentStageId
      ? each.parentStageId === stage.id && each.type === 'restrictExecutionDuringTimeWindow'
      : stage.requisiteStageRefIds.includes(each.refId),
  );
  const readyAt = awaited.reduce((latest, each) => Math.max(latest, each.endTime ?? 0), saved.startTime);
  return Math.max(0, (stage.endTime ?? readyAt) - readyAt);
}
