import type { Values } from '@org/core';
import { transformAsync } from '@org/expression';
import { scopeOf } from '../evaluation/environment.ts';
import { reportExpressions } from '../evaluation/report-expressions.ts';
import { launchPipeline } from '../launch/launch-pipeline.ts';
import type { EngineAccess } from '../ports/builtin-stage.ts';
import { type Changes, combine } from '../turns/changes.ts';
import { warn } from '../turns/warnings.ts';
import { type CallSite, idempotencyKeyOf } from './call-site.ts';

/** The child's id follows from the call, so a call that is delivered twice starts one child. */
async function startChild(site: CallSite, pipeline: Values, trigger: Values): Promise<string> {
  const { options, engine } = site.turn.runtime;
  const id = idempotencyKeyOf(site, 'execute');
  const launch = await launchPipeline(pipeline, { ...options, id, trigger });
  for (const note of launch.notes) options.onNote?.(`In the child pipeline "${launch.execution.name}": ${note}`);
  await engine().start(launch.execution, launch);
  return id;
}

export function createEngineAccess(site: CallSite): EngineAccess {
  const { turn, stage, context } = site;
  const ask = (changes: Changes): void => {
    site.changes = combine(site.changes ?? {}, changes);
  };
  return {
    context,
    execution: turn.execution,
    async evaluate(value, variables) {
      const transformed = await transformAsync(
        value,
        scopeOf(turn, stage, { context, variables, authenticated: true }),
      );
      reportExpressions(turn, stage, transformed.records);
      return transformed;
    },
    inherited: (key) => turn.ancestry.owners(stage, key).map(({ outputs }) => outputs[key]),
    warn: (kind, message, path) => warn(turn, stage, kind, message, path),
    note: (message) => turn.runtime.options.onNote?.(message),
    setScheduledTime: (scheduledTime) => ask({ scheduledTime }),
    clearOutputs: () => ask({ outputs: Object.fromEntries(Object.keys(stage.outputs).map((key) => [key, undefined])) }),
    startChild: (pipeline, trigger) => startChild(site, pipeline, trigger),
    findExecution: (id) => turn.runtime.engine().execution(id),
    cancelExecution: async (id, user) => void (await turn.runtime.engine().cancel(id, { user })),
  };
}
