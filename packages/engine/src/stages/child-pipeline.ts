import {
  type Execution,
  isComplete,
  type StageExecution,
  type Task,
  type TaskCall,
  TaskResult,
  UsageError,
  type Values,
} from '@org/core';
import { copyJson, getKey, isMap, keysOf, setKey, stringifyJson } from '@org/expression';
import { inGraphOrder } from '@org/expression/basics';
import { type BuiltinStage, engineOf } from '../ports/builtin-stage.ts';
import { artifactTasks, visibleArtifacts } from './produced-artifacts.ts';
import { ownOrInherited, readMap, readText } from './settings.ts';

/** What a child passes to its parent: all its outputs, the later over the earlier, except that lists are joined. */
function outputsOf(child: Execution): Values {
  const all: Values = {};
  for (const { outputs } of inGraphOrder(child.stages)) {
    for (const key of keysOf(outputs)) {
      const [earlier, later] = [getKey(all, key), outputs[key]];
      const joined =
        Array.isArray(earlier) && Array.isArray(later)
          ? [...(earlier as unknown[]), ...(later as unknown[])]
          : undefined;
      setKey(all, key, joined ? [...new Map(joined.map((item) => [stringifyJson(item), item])).values()] : later);
    }
  }
  return all;
}

function errorsOf({ name, context: { exception } }: StageExecution, child: Execution): string[] {
  if (!isMap(exception) || !isMap(exception.details)) return [];
  const { errors, error } = exception.details;
  const messages: unknown[] = Array.isArray(errors) && errors.length > 0 ? errors : [error];
  return messages.map((message) => `Exception in child pipeline stage (${child.name}: ${name}): ${String(message)}`);
}

/** The `exception` that a child which did not succeed leaves in its parent's stage, and the same in one line. */
function failureOf(child: Execution): { exception: Values; message: string } {
  const failed = child.status === 'CANCELED' ? [] : child.stages.filter(({ status }) => status === 'TERMINAL');
  const [first] = failed;
  const ending = child.status === 'CANCELED' ? 'was cancelled' : 'failed';
  const reason = child.cancellationReason === undefined ? '' : ` ${child.cancellationReason}`;
  const message = `The child pipeline "${child.name}" ${ending}${first ? ` at its stage "${first.name}"` : ''}.${reason}`;
  const errors = [...failed.flatMap((stage) => errorsOf(stage, child)), message];
  const stageIndex = first && child.stages.indexOf(first);
  const source = first && { executionId: child.id, stageId: first.id, stageName: first.name, stageIndex };
  return { exception: { details: { errors }, source }, message };
}

/** Each child holds a copy of its parent, so a pipeline that starts itself grows fast. */
const MAX_NESTING = 10;

export type FindPipeline = (idOrName: string) => Values | undefined;

function depthOf({ trigger }: Execution): number {
  return trigger?.parentPipelineStageId === undefined ? 0 : 1 + depthOf(trigger.parentExecution as Execution);
}

function triggerFor(call: TaskCall): Values {
  const { context, execution } = engineOf(call);
  return {
    type: 'pipeline',
    user: call.user?.user ?? readText(context, 'user'),
    parentExecution: copyJson(execution),
    parentPipelineStageId: call.stage.id,
    parameters: readMap(context, 'pipelineParameters') ?? {},
    artifacts: visibleArtifacts(call),
    dryRun: execution.trigger.dryRun === true,
  };
}

function startTask(findPipeline: FindPipeline): Task {
  return {
    name: 'startPipeline',
    async execute(call) {
      const engine = engineOf(call);
      const id = String(ownOrInherited(call, 'pipeline'));
      const pipeline = findPipeline(id);
      if (pipeline === undefined) {
        throw new UsageError(`Stage "${call.stage.name}" runs the pipeline "${id}". Supply it under "children".`);
      }
      if (depthOf(engine.execution) >= MAX_NESTING) {
        throw new UsageError(`Pipelines are nested over ${MAX_NESTING} deep. Does "${id}" start itself?`);
      }
      // A saved pipeline always has an id, by which its executions find each other.
      const executionId = await engine.startChild({ id, ...pipeline }, triggerFor(call));
      return TaskResult.succeeded({ context: { executionId, executionName: pipeline.name } });
    },
  };
}

const monitorTask: Task = {
  name: 'monitorPipeline',
  backoff: '15s',
  timeout: '12h',
  overridableTimeout: true,
  async execute(call) {
    const engine = engineOf(call);
    const id = readText(engine.context, 'executionId');
    const child = id === undefined ? undefined : await engine.findExecution(id);
    if (child === undefined) {
      return TaskResult.terminal({ message: 'There is no child to wait for: an "executionId" kept it from starting.' });
    }
    const { status } = child;
    if (!isComplete(status)) return TaskResult.running({ context: { status } });
    const outputs = outputsOf(child);
    if (status === 'SUCCEEDED') return { status, context: { status }, outputs };
    const { exception, message } = failureOf(child);
    return { status: status === 'CANCELED' ? status : 'TERMINAL', context: { status, exception }, outputs, message };
  },
};

/** The `pipeline` stage, which runs another pipeline on the same engine. */
export function childPipelineStage(findPipeline: FindPipeline): BuiltinStage {
  const start = startTask(findPipeline);
  return {
    builtin: true,
    type: 'pipeline',
    tasks: (view) => [
      // Orca starts nothing when it finds an `executionId`, even one among the outputs of an upstream stage.
      ...(ownOrInherited(view, 'executionId') == null ? [start] : []),
      ...(String(ownOrInherited(view, 'waitForCompletion')).toLowerCase() === 'false' ? [] : [monitorTask]),
      ...artifactTasks(view),
    ],
    dropsOutputs: (view) => String(ownOrInherited(view, 'skipDownstreamOutput')) === 'true',
    canManuallySkip: (view) => engineOf(view).context.skippable === true,
    prepareForRestart: () => ({ context: { status: undefined, executionId: undefined, executionName: undefined } }),
    async cancel(call) {
      const engine = engineOf(call);
      const id = readText(engine.context, 'executionId');
      const child = id === undefined ? undefined : await engine.findExecution(id);
      if (child && !isComplete(child.status)) await engine.cancelExecution(child.id, 'parent pipeline');
    },
  };
}
