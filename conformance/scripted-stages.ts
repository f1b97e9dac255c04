import { parseJson, stringifyJson, toPlain } from '@org/expression';
import {
  RetryableError,
  type Stage,
  type SyntheticStage,
  type Task,
  type TaskResult,
  type Values,
} from '@org/stage-kit';

type ScriptedResult = TaskResult | { throw: string } | { throwRetryable: unknown };

interface ScriptedTask {
  name: string;
  results: ScriptedResult[];
  backoffMs?: number;
  timeoutMs?: number;
  overridableTimeout?: boolean;
  onTimeout?: ScriptedResult;
  onCancel?: ScriptedResult;
}

type ScriptedNode = ScriptedTask | { loop: ScriptedNode[] };

/** An entry of a case's `stageTypes`. */
export interface ScriptedStage {
  tasks?: ScriptedNode[];
  before?: SyntheticStage[];
  after?: SyntheticStage[];
  onFailure?: SyntheticStage[];
  parallel?: boolean;
  cancellable?: boolean;
  canManuallySkip?: boolean;
  planningThrows?: string;
}

/** Orca's store drops a null, so a null removes its key. A stage says that with `undefined`. */
function asStored(values: Values = {}): Values {
  const removed = Object.fromEntries(Object.keys(values).map((key) => [key, undefined]));
  return { ...removed, ...toPlain(parseJson(stringifyJson(values, { omitNulls: true })) as Values) };
}

function play(result: ScriptedResult | undefined): TaskResult | undefined {
  if (result === undefined) return undefined;
  if ('throwRetryable' in result) throw new RetryableError('A passing failure.');
  if ('throw' in result) throw new Error(result.throw);
  return { ...result, context: asStored(result.context), outputs: asStored(result.outputs) };
}

function toTask({ name, results, backoffMs, timeoutMs, overridableTimeout, onTimeout, onCancel }: ScriptedTask): Task {
  const counts = new Map<string, number>();
  return {
    name,
    backoff: backoffMs,
    timeout: timeoutMs,
    overridableTimeout,
    execute({ stage }) {
      // When its parent is restarted, a synthetic stage keeps its name, but neither its id nor always its refId.
      const key = `${stage.refId.split(/[<>]/)[0]}/${stage.name}`;
      const count = counts.get(key) ?? 0;
      counts.set(key, count + 1);
      return play(results[Math.min(count, results.length - 1)]) as TaskResult;
    },
    onTimeout: () => play(onTimeout),
    onCancel: () => play(onCancel),
  };
}

function toNodes(nodes: ScriptedNode[]): Extract<Stage['tasks'], readonly unknown[]> {
  return nodes.map((node) => ('loop' in node ? { loop: toNodes(node.loop) } : toTask(node)));
}

/** Makes a real stage, through the public contract, that does what a case's script says. */
export function toStage(type: string, script: ScriptedStage): Stage {
  const { before, after, onFailure, parallel, planningThrows, canManuallySkip } = script;
  const tasks = toNodes(script.tasks ?? []);
  const refuse = (): never => {
    throw new Error(planningThrows);
  };
  return {
    type,
    tasks: planningThrows === undefined ? tasks : refuse,
    before: before && parallel ? { parallel: before } : before,
    after: after && parallel ? { parallel: after } : after,
    onFailure,
    canManuallySkip,
    ...(script.cancellable && { cancel: () => undefined }),
  };
}
