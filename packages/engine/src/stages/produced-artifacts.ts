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

/** @internal The artifacts that a stage can see: its own, those of its ancestors from the nearest on, and the trigger's. */
export function visibleArtifacts(view: StageView): Values[] {
  const engine = engineOf(view);
  const lists = [engine.context.artifacts, ...engine.inherited('artifacts'), engine.execution.trigger.artifacts];
  return lists.flatMap(mapsIn).map(toArtifact);
}

/** How a stub binds artifacts that no real work produced. */
interface BindOptions {
  /** In place of the stage's `expectedArtifacts`. */
  readonly declared?: readonly Values[];
  /** In place of the artifacts that the stage can see. */
  readonly among?: readonly Values[];
  /** Whether to bind an expected artifact that nothing matches to its own pattern. */
  readonly assume?: boolean | ((id: string, matchArtifact: Values) => boolean);
}

/** Binds the stage's `expectedArtifacts`, and returns the outputs that this adds. */
export function bindArtifacts(view: StageView, { assume = false, among, ...options }: BindOptions = {}): Values {
  const declared = options.declared ?? readMaps(engineOf(view).context, 'expectedArtifacts') ?? [];
  if (declared.length === 0) return {};
  const visible = among?.map(toArtifact) ?? visibleArtifacts(view);
  const mayAssume = typeof assume === 'function' ? assume : (): boolean => assume;
  const resolvedExpectedArtifacts = declared.map(toExpectedArtifact).map((expected) => {
    const { id, matchArtifact } = expected;
    const boundArtifact = findArtifact(expected, visible) ?? (mayAssume(id, matchArtifact) ? matchArtifact : undefined);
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
