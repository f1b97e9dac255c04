import { didYouMean } from '@org/core/basics';
import { bindArtifacts, engineOf, visibleArtifacts } from '@org/engine';
import { isMap, stringifyJson } from '@org/expression';
import type { StageView, Values } from '@org/stage-kit';
import type { ArtifactLookup } from '../../catalogue/check-settings.ts';
import { mapsOf, type StageType } from '../../catalogue/stage-type.ts';
import { expectedArtifactsOf } from '../../catalogue/stage-types.ts';

/** The expected artifacts that are bound for a stage: those of its ancestors, nearest first, and the trigger's. */
function resolvedFor(view: StageView): Values[] {
  const engine = engineOf(view);
  return mapsOf([engine.inherited('resolvedExpectedArtifacts'), engine.execution.trigger.resolvedExpectedArtifacts]);
}

/** A bound artifact that has no account takes that of its pattern. */
export function findBoundArtifact(
  view: StageView,
  id: unknown,
): Extract<ArtifactLookup, { artifact: Values }> | undefined {
  const {
    boundArtifact: bound,
    matchArtifact: match,
    useDefaultArtifact,
  } = resolvedFor(view).find((each) => each.id === id) ?? {};
  if (!isMap(bound)) return undefined;
  const account = bound.artifactAccount || (isMap(match) ? match.artifactAccount : undefined);
  const wasAssumed = !useDefaultArtifact && stringifyJson(bound) === stringifyJson(match ?? null);
  return { artifact: account ? { ...bound, artifactAccount: account } : bound, isExact: !wasAssumed };
}

export function explainUnbound(view: StageView, id: string): string {
  const suggestion = didYouMean(
    id,
    resolvedFor(view).map((each) => String(each.id)),
  );
  const advice = ` It must be among the "expectedArtifacts" of an upstream stage, or of the pipeline with a default or a trigger that supplies it.`;
  return `no artifact is bound to that id.${suggestion || advice}`;
}

/**
 * Binds a stubbed stage's `expectedArtifacts`. Where the stub reports no artifacts, an expected one that the stage could
 * have produced is assumed, with a note.
 */
export function bindProducedArtifacts(view: StageView, type: StageType | undefined, reported: unknown): Values {
  const engine = engineOf(view);
  const isFromElsewhere = type?.binds === 'another-execution';
  const assume = (id: string, match: Values): boolean => {
    if (reported !== undefined || type?.mayProduce?.(match, engine.context) === false) return false;
    const what = `${isFromElsewhere ? 'find' : 'produce'} the artifact "${String(match.name ?? id)}"`;
    engine.note(
      `"${view.stage.name}" was assumed to ${what}. To test that, list "artifacts" in the outputs of its stub.`,
    );
    return true;
  };
  const among = isFromElsewhere ? mapsOf(reported) : visibleArtifacts(view);
  return bindArtifacts(view, { declared: expectedArtifactsOf(type, engine.context), among, assume });
}
