import type { Execution, StageExecution, Values } from '@org/core';
import { inGraphOrder } from '@org/expression/basics';
import {
  UnboundArtifactError,
  describeArtifact,
  distinctArtifacts,
  type ExpectedArtifact,
  explainUnmatched,
  mapsIn,
  matches,
  toArtifact,
  toExpectedArtifact,
} from './artifacts.ts';

export interface BindingOptions {
  /** Makes up the artifacts that are missing, because the test gave none. */
  readonly assume: boolean;
  readonly priorExecution?: Execution;
  note(message: string): void;
}

/** @internal What an execution offers to a later one: its stages' artifacts, the last first, and then its trigger's. */
export function artifactsOf(execution: Partial<Execution>): Values[] {
  const produced = inGraphOrder(execution.stages ?? []).flatMap((stage: Partial<StageExecution>) =>
    mapsIn(stage.outputs?.artifacts),
  );
  return [...produced.reverse(), ...mapsIn(execution.trigger?.artifacts)].map(toArtifact);
}

const idsIn = ({ expectedArtifactIds: ids }: Values): unknown[] => (Array.isArray(ids) ? ids : []);

/** The ids that must be bound. A child pipeline also binds every expected artifact that its parent's artifacts match. */
function requiredIds(pipeline: Values, trigger: Values, matchesAny: () => string[]): unknown[] {
  if (trigger.parentExecution === undefined) return idsIn(trigger);
  const parentId = (trigger.parentExecution as Values).pipelineConfigId;
  const declared = mapsIn(pipeline.triggers).filter((each) => each.type === 'pipeline' && each.pipeline === parentId);
  return [...idsIn(trigger), ...declared.flatMap(idsIn), ...matchesAny()];
}

function onlyMatch(expected: ExpectedArtifact, artifacts: readonly Values[], source: string): Values | undefined {
  const matching = artifacts.filter((artifact) => matches(expected, artifact));
  if (matching.length <= 1) return matching[0];
  const listed = matching.map((artifact) => `(${describeArtifact(artifact)})`).join(', ');
  throw new UnboundArtifactError(`The expected artifact "${expected.id}" matches several of ${source}: ${listed}.`);
}

/** Orca tries the trigger, then the prior execution, then the default. */
function find(expected: ExpectedArtifact, received: readonly Values[], options: BindingOptions): Values | undefined {
  const { usePriorArtifact, useDefaultArtifact, defaultArtifact } = expected;
  const prior = usePriorArtifact && options.priorExecution ? artifactsOf(options.priorExecution) : [];
  const found = onlyMatch(expected, received, "the trigger's") ?? onlyMatch(expected, prior, "the prior execution's");
  if (found || !useDefaultArtifact) return found;
  if (defaultArtifact && usePriorArtifact && !options.priorExecution) {
    options.note(
      'Artifacts with "usePriorArtifact" took their defaults. Orca looks in the previous execution first: set "priorExecution".',
    );
  }
  return defaultArtifact;
}

/** Orca never compiles the pattern of an artifact that it does not bind. */
function wouldMatch(expected: ExpectedArtifact, received: readonly Values[]): boolean {
  try {
    return received.some((artifact) => matches(expected, artifact));
  } catch {
    return false;
  }
}

/** Binds the pipeline's expected artifacts, and returns the keys that this adds to the trigger. */
export function resolveTriggerArtifacts(pipeline: Values, trigger: Values, options: BindingOptions): Values {
  const received = distinctArtifacts(
    [...mapsIn(pipeline.receivedArtifacts), ...mapsIn(trigger.artifacts)].map(toArtifact),
  );
  const declared = mapsIn(pipeline.expectedArtifacts).map(toExpectedArtifact);
  const required = requiredIds(pipeline, trigger, () =>
    declared.filter((expected) => received.some((artifact) => matches(expected, artifact))).map(({ id }) => id),
  );

  function bind(expected: ExpectedArtifact): Values | undefined {
    const { id, matchArtifact, useDefaultArtifact, usePriorArtifact } = expected;
    const isWanted = required.includes(id) || useDefaultArtifact || usePriorArtifact;
    const found = isWanted ? find(expected, received, options) : undefined;
    if (found) return found;

    // Where the trigger does not say which ids it lists, any of them may be among those.
    const mayBeWanted = isWanted || trigger.expectedArtifactIds === undefined;
    const isUnknown = usePriorArtifact ? !options.priorExecution : received.length === 0;
    if (options.assume && mayBeWanted && isUnknown) {
      const isListed = isWanted || mapsIn(pipeline.triggers).some((each) => idsIn(each).includes(id));
      const caveat = isListed ? '' : ` No trigger lists "${id}", so only a parent pipeline can supply it.`;
      options.note(`The trigger has no artifacts, so one was assumed: ${describeArtifact(matchArtifact)}.${caveat}`);
      return matchArtifact;
    }
    if (isWanted) {
      const fix = `Add one to the trigger's "artifacts"${usePriorArtifact ? ', or to "priorExecution"' : ''}.`;
      throw new UnboundArtifactError(`${explainUnmatched(expected, received)} ${fix}`);
    }
    if (wouldMatch(expected, received)) {
      options.note(
        `An artifact matches the expected artifact "${id}", but Orca leaves it unbound. Add "${id}" to the trigger's "expectedArtifactIds".`,
      );
    }
    return undefined;
  }

  const resolved = declared.flatMap((expected) => {
    const boundArtifact = bind(expected);
    return boundArtifact ? { ...expected, boundArtifact } : [];
  });
  const artifacts = distinctArtifacts([...received, ...resolved.map(({ boundArtifact }) => boundArtifact)]);
  return { artifacts, expectedArtifacts: resolved, resolvedExpectedArtifacts: resolved };
}
