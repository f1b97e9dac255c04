import { StageKitError, type StageView, type Task, TaskResult, type Values } from '@org/core';
import {
  distinctArtifacts,
  explainUnmatched,
  findArtifact,
  mapsIn,
  toArtifact,
  toExpectedArtifact,
} from '../launch/artifacts.ts';
import { engineOf } from '../ports/builtin-stage.ts';
import { readMaps } from './settings.ts';

/** The artifacts that a stage can see: its own, those of its ancestors from the nearest on, and the trigger's. */
export function visibleArtifacts(view: StageView): Values[] {
  const engine = engineOf(view);
  const lists = [engine.context.artifacts, ...engine.inherited('artifacts'), engine.execution.trigger.artifacts];
  return lists.flatMap(mapsIn).map(toArtifact);
}

/** Binds the stage's `expectedArtifacts`, and gives what it then offers. `assume` makes up those that nothing matches. */
export function bindArtifacts(view: StageView, { assume = false } = {}): Values {
  const declared = readMaps(engineOf(view).context, 'expectedArtifacts') ?? [];
  if (declared.length === 0) return {};
  const visible = visibleArtifacts(view);
  const resolvedExpectedArtifacts = declared.map(toExpectedArtifact).map((expected) => {
    const boundArtifact = findArtifact(expected, visible) ?? (assume ? expected.matchArtifact : undefined);
    if (boundArtifact === undefined) throw new StageKitError(explainUnmatched(expected, visible));
    return { ...expected, boundArtifact };
  });
  const artifacts = distinctArtifacts(resolvedExpectedArtifacts.map(({ boundArtifact }) => boundArtifact));
  return { artifacts, resolvedExpectedArtifacts };
}

/** The task that ends a stage with `expectedArtifacts`, or none. */
export function artifactTasks(view: StageView): Task[] {
  if (engineOf(view).context.expectedArtifacts == null) return [];
  const execute: Task['execute'] = (call) => {
    const bound = bindArtifacts(call);
    return TaskResult.succeeded({ context: bound, outputs: bound });
  };
  return [{ name: 'bindProducedArtifacts', execute }];
}
