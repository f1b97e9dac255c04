import { didYouMean, messageOf } from '@org/core/basics';
import { isMap, matchesJavaPattern } from '@org/expression';
import type { Stage, Values } from '@org/stage-kit';
import { describeFields } from '@org/stage-kit/runtime';
import { type ArtifactLookup, checkSettings, type Surroundings } from '../../../catalogue/check-settings.ts';
import { isUnresolved, listOf, mapsOf, type StageType } from '../../../catalogue/stage-type.ts';
import {
  ANY_STAGE,
  expectedArtifactsOf,
  findMisspeltType,
  findStageType,
  typeNameOf,
} from '../../../catalogue/stage-types.ts';
import { type Analysis, mapsIn, nameOf, upstreamOf } from '../analysis.ts';
import type { Flaw, Path } from '../finding.ts';

/** An expression that stands alone keeps its type, and may well return a number. */
const LONE_EXPRESSION = /^\$\{.*\}$/s;

function pluginStageOf({ extensions }: Analysis, stage: Values): Stage | undefined {
  return extensions.stages.find(({ type }) => type === stage.type || type === stage.alias);
}

/** The catalogue's entry for a stage, unless a plugin defines its type. */
function typeOf(analysis: Analysis, stage: Values): StageType | undefined {
  return pluginStageOf(analysis, stage) ? undefined : findStageType(typeNameOf(String(stage.type), stage));
}

/** What is known of an expected artifact before a run: its default or its pattern. */
function describeExpected(
  { matchArtifact, defaultArtifact, useDefaultArtifact }: Values,
  isExact = false,
): ArtifactLookup {
  const match = isMap(matchArtifact) ? matchArtifact : {};
  const fallback = useDefaultArtifact && isMap(defaultArtifact) ? defaultArtifact : {};
  return {
    artifact: { ...match, ...fallback, artifactAccount: match.artifactAccount || fallback.artifactAccount },
    isExact,
  };
}

function explainUndeclared(analysis: Analysis, id: string): string {
  const declaring = analysis.stages.find((stage) =>
    expectedArtifactsOf(typeOf(analysis, stage), stage).some((each) => each.id === id),
  );
  if (declaring === undefined) {
    const ids = [analysis.pipeline, ...analysis.stages].flatMap((holder) => mapsOf(holder.expectedArtifacts));
    return `no "expectedArtifacts" entry has that id.${didYouMean(
      id,
      ids.map((each) => String(each.id)),
    )}`;
  }
  const type = typeOf(analysis, declaring);
  const why =
    type && !type.binds ? `is a ${String(declaring.type)} stage, which binds no artifacts` : 'is not upstream of it';
  return `${nameOf(declaring)}, which declares it, ${why}.`;
}

/** Orca looks for an id in the stages upstream, and then in the trigger. */
function findArtifact(analysis: Analysis, index: number, id: string, includeOwn: boolean): ArtifactLookup | undefined {
  const { pipeline, stages, isPartial } = analysis;
  const fits = (each: Values): boolean => each.id === id || isUnresolved(each.id);
  const ofPipeline = mapsOf(pipeline.expectedArtifacts).find(fits);
  if (ofPipeline) return ofPipeline.id === id ? describeExpected(ofPipeline) : undefined;
  let child: Values | undefined;
  for (const stage of upstreamOf(analysis, index, { includeOwn })) {
    const type = typeOf(analysis, stage);
    if (type && !type.binds) continue;
    if (isUnresolved(stage.expectedArtifacts)) return undefined;
    const declared = expectedArtifactsOf(type, stage).find(fits);
    if (declared) return declared.id === id ? describeExpected(declared, stage.type === 'bakeManifest') : undefined;
    if (type?.forwardsOutputs && stage !== stages[index]) child ??= stage;
  }
  if (isPartial || isUnresolved(pipeline.expectedArtifacts)) return undefined;
  if (child) return { missing: `only the child pipeline of ${nameOf(child)} could supply it.`, severity: 'warning' };
  return { missing: explainUndeclared(analysis, id), severity: 'error' };
}

/** Whether a stage upstream is known to output a key, or outputs keys that cannot be known. */
function mayInherit(analysis: Analysis, index: number, key: string): boolean {
  for (const stage of upstreamOf(analysis, index)) {
    const outputs = describeFields(pluginStageOf(analysis, stage)?.outputs).map(({ name }) => name);
    if (outputs.includes(key) || mapsOf(stage.variables).some((each) => each.key === key)) return true;
    if (key === 'cloudProvider' && stage.type === 'bakeManifest') return true;
  }
  return false;
}

/** A plugin's stage consumes the artifacts that its `artifactInput()` fields name. */
function artifactRulesOf(stage: Stage | undefined): StageType {
  const fields = describeFields(stage?.input).filter(({ schema }) => schema.meta()?.format === 'spinnaker-artifact');
  return { artifacts: fields.map(({ name }) => ({ id: `${name}.id`, optional: true })) };
}

function* checkType(analysis: Analysis, stage: Values, index: number): Iterable<Flaw> {
  if (typeof stage.type !== 'string' || stage.type === '') {
    yield { rule: 'missing-type', path: ['stages', index], message: `Stage ${nameOf(stage)} has no type.` };
    return;
  }
  const name = typeNameOf(stage.type, stage);
  if (pluginStageOf(analysis, stage) || findStageType(name)) return;
  const near = findMisspeltType(
    name,
    analysis.extensions.stages.map(({ type }) => type),
  );
  if (near === undefined) return;
  const key = name === stage.type ? 'type' : 'alias';
  const message = `Stage ${nameOf(stage)} has the ${key} "${name}", which neither Spinnaker nor a loaded plugin has. Did you mean "${near}"?`;
  yield { rule: 'misspelt-type', path: ['stages', index, key], message };
}

function* checkTimeout(stage: Values, index: number): Iterable<Flaw> {
  const timeout = stage.stageTimeoutMs;
  if (typeof timeout !== 'string' || timeout === '' || LONE_EXPRESSION.test(timeout)) return;
  const advice = /^\d+$/.test(timeout) ? `Write ${timeout} without quotes.` : 'Write milliseconds, as a number.';
  const message = `The stageTimeoutMs of ${nameOf(stage)} is the text "${timeout}", which Orca ignores. ${advice}`;
  yield { rule: 'timeout-as-text', path: ['stages', index, 'stageTimeoutMs'], message };
}

/** Checks each stage's type, and its settings against the catalogue. */
export function* checkStageSettings(analysis: Analysis): Iterable<Flaw> {
  for (const [index, stage] of analysis.stages.entries()) {
    yield* checkType(analysis, stage, index);
    yield* checkTimeout(stage, index);
    const surroundings: Surroundings = {
      isStrategy: analysis.pipeline.strategy === true,
      hasOutput: (key) => mayInherit(analysis, index, key),
      findArtifact: (id, includeOwn) => findArtifact(analysis, index, id, includeOwn),
    };
    const type = typeOf(analysis, stage) ?? artifactRulesOf(pluginStageOf(analysis, stage));
    const problems = [ANY_STAGE, type].flatMap((rules) => checkSettings(rules, stage, surroundings));
    for (const { path, message, ...problem } of problems)
      yield { ...problem, path: ['stages', index, ...path], message: `Stage ${nameOf(stage)} ${message}` };
  }
}

/** Echo fires a trigger that lists expected artifacts only when one of those matches. */
export function* checkTriggerArtifacts({ pipeline, isPartial }: Analysis): Iterable<Flaw> {
  const declared = mapsOf(pipeline.expectedArtifacts).map(({ id }) => String(id));
  if (isPartial || isUnresolved(pipeline.expectedArtifacts) || declared.some(isUnresolved)) return;
  for (const [index, { type, enabled, expectedArtifactIds }] of mapsIn(pipeline.triggers).entries()) {
    const ids = listOf(expectedArtifactIds).map(String);
    const neverFires = !ids.some((id) => declared.includes(id) || isUnresolved(id));
    for (const [item, id] of ids.entries()) {
      if (declared.includes(id) || isUnresolved(id)) continue;
      const consequence = neverFires ? ', so it never fires' : '';
      yield {
        rule: 'unknown-artifact',
        severity: neverFires && enabled !== false ? 'error' : 'warning',
        path: ['triggers', index, 'expectedArtifactIds', item],
        message: `The ${String(type)} trigger lists the artifact "${id}", which is not in "expectedArtifacts"${consequence}.${didYouMean(id, declared)}`,
      };
    }
  }
}

const MATCHED_FIELDS = ['type', 'name', 'version', 'location', 'reference'];

/** Orca compiles a pattern only when the artifact's field is not equal to it, so one that is broken may still work. */
function* checkPatterns(holder: Values, path: Path): Iterable<Flaw> {
  for (const [index, { matchArtifact }] of mapsIn(holder.expectedArtifacts).entries()) {
    for (const field of MATCHED_FIELDS) {
      const pattern = isMap(matchArtifact) ? matchArtifact[field] : undefined;
      // A brace is nearly always part of an expression, or of a placeholder that is filled in before the pipeline is saved.
      if (typeof pattern !== 'string' || pattern.includes('{')) continue;
      try {
        matchesJavaPattern('', pattern);
      } catch (error) {
        yield {
          rule: 'invalid-field',
          severity: 'warning',
          path: [...path, 'expectedArtifacts', index, 'matchArtifact', field],
          message: `Orca reads a matchArtifact's ${field} as a Java pattern, and fails if it has to use this one: ${messageOf(error)}.`,
        };
      }
    }
  }
}

export function* checkArtifactPatterns({ pipeline, stages }: Analysis): Iterable<Flaw> {
  yield* checkPatterns(pipeline, []);
  for (const [index, stage] of stages.entries()) yield* checkPatterns(stage, ['stages', index]);
}
