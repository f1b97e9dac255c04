import { parseJson, stringifyJson, toPlain } from '@org/expression';
import type { Trigger, Values } from '@org/stage-kit';
import { type Reply, runPipeline, type TimedEvent } from '@org/testkit';
import { type ScriptedStage, toStage } from './scripted-stages.ts';

/** The input of a line of `engine.jsonl` or `builtin-stages.jsonl`. */
export interface PipelineCase {
  pipeline: Values;
  trigger?: Trigger;
  stageTypes?: Record<string, ScriptedStage>;
  events?: { atMs: number; do: TimedEvent['action']; stage?: string; context?: Values }[];
  http?: Record<string, Reply[]>;
  preconfiguredWebhooks?: Values[];
}

/** A body goes as text, so that `2.0` in it stays `2.0`. */
function toReply(reply: Reply): Reply {
  if (reply.body == null || typeof reply.body === 'string') return reply;
  const hasType = Object.keys(reply.headers ?? {}).some((name) => name.toLowerCase() === 'content-type');
  const headers = hasType ? reply.headers : { ...reply.headers, 'content-type': 'application/json' };
  return { ...reply, headers, body: stringifyJson(reply.body) };
}

/** A case has the webhooks as they are once Spring has read them, so nothing in them is a placeholder. */
function asWritten(webhooks: Values[]): unknown {
  return parseJson(stringifyJson(webhooks).replaceAll('${', () => '\\\\${'));
}

/** Runs a case's pipeline, and answers with a line of JSON. */
export async function answerPipeline(input: PipelineCase): Promise<string> {
  const { pipeline, trigger, stageTypes = {}, events = [], http = {}, preconfiguredWebhooks } = input;
  const routes = Object.entries(http).map(([route, replies]) => [route, replies.map(toReply)]);
  const run = await runPipeline(pipeline, {
    executionId: '01KE7EXECUTION000000000000',
    plainPath: false,
    artifacts: 'ignore',
    trigger: trigger ?? { type: 'manual', user: '[anonymous]' },
    plugins: Object.entries(stageTypes).map(([type, script]) => toStage(type, toPlain(script))),
    events: events.map(({ atMs, do: action, stage, context }) => ({
      at: Number(atMs),
      action,
      stage,
      context,
      user: 'tester',
    })),
    http: { '*': { error: 'unknownHost' }, ...Object.fromEntries(routes) },
    orcaConfig: preconfiguredWebhooks && { webhook: { preconfigured: asWritten(preconfiguredWebhooks) } },
  });

  const typeOf = new Map(
    run.events.flatMap((event) => (event.type === 'stageStarted' ? [[event.stageId, event.stageType]] : [])),
  );
  for (const { id, type } of run.execution.stages) typeOf.set(id, type);
  const calls = run.calls
    .filter(({ stageId }) => Object.hasOwn(stageTypes, typeOf.get(stageId) ?? ''))
    .map(({ startedAt, stage, task, hook }) => ({ atMs: startedAt - run.startTime, stage, task, hook }));
  const requests = run.requests.map(({ atMs, method, url, body }) => ({ atMs, request: `${method} ${url}`, body }));
  return `{"execution":${run.toOrcaJson()},"calls":${JSON.stringify(calls)},"requests":${JSON.stringify(requests)}}`;
}
