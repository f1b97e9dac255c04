import { parseJson, toPlain } from '@org/expression';
import type { Execution, StageExecution } from '@org/stage-kit';

/** An execution with plain numbers, in which every stage has the fields that a saved one may lack. */
export function readExecution(json: string): Execution {
  const saved = toPlain<unknown>(parseJson(json)) as Omit<Execution, 'stages'> & { stages: Partial<StageExecution>[] };
  const stages = saved.stages.map((stage, index): StageExecution => ({
    ...stage,
    id: String(stage.id ?? stage.refId ?? index),
    refId: stage.refId ?? '',
    type: String(stage.type ?? 'unknown'),
    name: String(stage.name ?? stage.type ?? 'unnamed'),
    status: stage.status ?? 'NOT_STARTED',
    context: stage.context ?? {},
    outputs: stage.outputs ?? {},
    tasks: Array.isArray(stage.tasks) ? stage.tasks.filter(Boolean) : [],
    requisiteStageRefIds: stage.requisiteStageRefIds ?? [],
  }));
  return { ...saved, stages };
}
