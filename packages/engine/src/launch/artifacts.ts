import { UsageError, type Values } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { getKey, isMap, keysOf, matchesJavaPattern, setKey, stringifyJson } from '@org/expression';

const MATCHED_FIELDS = ['type', 'name', 'version', 'location', 'reference'];
const FIELDS = [...MATCHED_FIELDS, 'artifactAccount', 'provenance', 'uuid'];
const BASE64_TYPES = ['embedded/base64', 'remote/base64'];

const UNEVALUATED =
  "Orca matches before it evaluates expressions. Only Echo evaluates them earlier, and not for a child pipeline. Echo knows trigger.parameters['name'], but not parameters['name'] or a parameter's default.";

/** No artifact, or more than one, matches an expected artifact at launch. */
export class UnboundArtifactError extends UsageError {}

/** An entry of `expectedArtifacts`, with only what Orca keeps of it. */
export interface ExpectedArtifact {
  id: string;
  matchArtifact: Values;
  usePriorArtifact: boolean;
  useDefaultArtifact: boolean;
  defaultArtifact?: Values;
  boundArtifact?: Values;
}

/** The maps in a list, and none for anything else. */
export function mapsIn(list: unknown): Values[] {
  return Array.isArray(list) ? list.filter((item): item is Values => isMap(item)) : [];
}

/** Orca moves the keys that an artifact does not have into its `metadata`. */
export function toArtifact(given: Values): Values {
  const artifact: Values = { customKind: given.customKind === true };
  const metadata: Values = {};
  for (const key of keysOf(given)) {
    const value = given[key];
    if (value == null || key === 'kind' || key === 'customKind') continue;
    if (FIELDS.includes(key)) artifact[key] = String(value);
    else if (key === 'metadata' && isMap(value)) for (const name of keysOf(value)) setKey(metadata, name, value[name]);
    else setKey<unknown>(metadata, key, value);
  }
  return { ...artifact, metadata };
}

export function toExpectedArtifact(given: Values): ExpectedArtifact {
  return {
    id: String(given.id ?? ''),
    matchArtifact: toArtifact(isMap(given.matchArtifact) ? given.matchArtifact : {}),
    usePriorArtifact: String(given.usePriorArtifact) === 'true',
    useDefaultArtifact: String(given.useDefaultArtifact) === 'true',
    ...(isMap(given.defaultArtifact) && { defaultArtifact: toArtifact(given.defaultArtifact) }),
  };
}

export function distinctArtifacts(artifacts: readonly Values[]): Values[] {
  const identify = (artifact: Values): string =>
    stringifyJson([...FIELDS, 'customKind', 'metadata'].map((key) => artifact[key]));
  return [...new Map(artifacts.map((artifact) => [identify(artifact), artifact])).values()];
}

/** Such as `type docker/image, name shop/web`. */
export function describeArtifact(artifact: Values): string {
  const given = MATCHED_FIELDS.filter((field) => artifact[field]);
  return given.map((field) => `${field} ${String(artifact[field]).slice(0, 120)}`).join(', ') || 'anything';
}

function fieldMatches({ id, matchArtifact }: ExpectedArtifact, artifact: Values, field: string): boolean {
  const [wanted, actual] = [getKey(matchArtifact, field), getKey(artifact, field)];
  if (!wanted || wanted === actual) return true;
  if (field === 'type' && actual === undefined) {
    throw new UsageError(
      `Orca fails when it compares the expected artifact "${id}" with an artifact that has no type (${describeArtifact(artifact)}).`,
    );
  }
  if (typeof actual !== 'string') return false;
  const pattern = String(wanted);
  if (field === 'type' && BASE64_TYPES.includes(pattern) && BASE64_TYPES.includes(actual)) return true;
  try {
    return matchesJavaPattern(actual, pattern);
  } catch (error) {
    const hint = pattern.includes('${') ? ` ${UNEVALUATED}` : '';
    const problem = `its ${field}, ${pattern}, is not a valid Java regular expression (${messageOf(error)}).`;
    throw new UsageError(`Expected artifact "${id}": ${problem}${hint}`);
  }
}

/** Each field that is set must be equal, or match whole as a regular expression. */
export function matches(expected: ExpectedArtifact, artifact: Values): boolean {
  return MATCHED_FIELDS.every((field) => fieldMatches(expected, artifact, field));
}

/** The first artifact that matches, or else the default. A stage never looks at the prior execution. */
export function findArtifact(expected: ExpectedArtifact, artifacts: readonly Values[]): Values | undefined {
  const found = artifacts.find((artifact) => matches(expected, artifact));
  return found ?? (expected.useDefaultArtifact ? expected.defaultArtifact : undefined);
}

export function explainUnmatched(expected: ExpectedArtifact, artifacts: readonly Values[]): string {
  const offered = artifacts.slice(0, 5).map((artifact) => `(${describeArtifact(artifact)})`);
  const among = offered.length === 0 ? 'there are none' : `there are ${offered.join(', ')}`;
  return `No artifact matches the expected artifact "${expected.id}" (${describeArtifact(expected.matchArtifact)}): ${among}.`;
}
