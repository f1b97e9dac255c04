import { UsageError, type Values } from '@org/core';
import {
  describeArtifact,
  distinctArtifacts,
  type ExpectedArtifact,
  explainUnmatched,
  findArtifact,
  mapsIn,
  matches,
  toArtifact,
  toExpectedArtifact,
} from './artifacts.ts';

/** Echo tells Orca the ids that the firing trigger lists. Without Echo, that is the only enabled one of its type. */
function requiredIds(pipeline: Values, trigger: Values): unknown[] {
  const parentId = (trigger.parentExecution as Values | undefined)?.pipelineConfigId;
  const fired = mapsIn(pipeline.triggers).filter(({ type, enabled, pipeline: parent }) => {
    return type === trigger.type && enabled !== false && (trigger.parentExecution === undefined || parent === parentId);
  });
  const ids = trigger.expectedArtifactIds ?? (fired.length === 1 ? fired[0]?.expectedArtifactIds : undefined);
  return Array.isArray(ids) ? ids : [];
}

function bind(expected: ExpectedArtifact, received: readonly Values[]): Values {
  const matching = received.filter((artifact) => matches(expected, artifact));
  if (matching.length > 1) {
    const listed = matching.map((artifact) => `(${describeArtifact(artifact)})`).join(', ');
    throw new UsageError(`The expected artifact "${expected.id}" matches several of the trigger's: ${listed}.`);
  }
  const found = findArtifact(expected, matching);
  if (found) return found;
  throw new UsageError(`${explainUnmatched(expected, received)} Add one to the trigger's "artifacts".`);
}

/**
 * Binds the pipeline's expected artifacts, and gives the keys that this adds to the trigger. With `assume`, a trigger
 * that brings no artifacts at all is taken to bring what is expected, and `assume` is told of each.
 */
export function resolveTriggerArtifacts(pipeline: Values, trigger: Values, assume?: (note: string) => void): Values {
  const received = distinctArtifacts(
    [...mapsIn(pipeline.receivedArtifacts), ...mapsIn(trigger.artifacts)].map(toArtifact),
  );
  const required = requiredIds(pipeline, trigger);
  const resolved: (ExpectedArtifact & { boundArtifact: Values })[] = [];
  for (const expected of mapsIn(pipeline.expectedArtifacts).map(toExpectedArtifact)) {
    const isWanted = required.includes(expected.id) || expected.useDefaultArtifact || expected.usePriorArtifact;
    if (assume && received.length === 0 && !findArtifact(expected, [])) {
      assume(`The trigger has no artifacts, so one was assumed: ${describeArtifact(expected.matchArtifact)}.`);
      resolved.push({ ...expected, boundArtifact: expected.matchArtifact });
    } else if (isWanted || received.some((artifact) => matches(expected, artifact))) {
      resolved.push({ ...expected, boundArtifact: bind(expected, received) });
    }
  }
  const artifacts = distinctArtifacts([...received, ...resolved.map(({ boundArtifact }) => boundArtifact)]);
  return { artifacts, expectedArtifacts: resolved, resolvedExpectedArtifacts: resolved };
}
