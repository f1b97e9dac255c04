import { UsageError, type Values } from '@org/core';
import { getKey, isMap, keysOf, setKey, stringifyJson } from '@org/expression';

const MATCHED_FIELDS = ['type', 'name', 'version', 'location', 'reference'];
const FIELDS = [...MATCHED_FIELDS, 'artifactAccount', 'provenance', 'uuid'];
const BASE64_TYPES = ['embedded/base64', 'remote/base64'];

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
  const identify = (artifact: Values): string => stringifyJson([...FIELDS, 'metadata'].map((key) => artifact[key]));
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
  if (typeof actual !== 'string') return false;
  if (field === 'type' && BASE64_TYPES.includes(String(wanted)) && BASE64_TYPES.includes(actual)) return true;
  try {
    return new RegExp(`^(?:${String(wanted)})$`).test(actual);
  } catch {
    throw new UsageError(`Expected artifact "${id}": its ${field}, ${String(wanted)}, is no valid regular expression.`);
  }
}

/** Each field that is set must be equal, or match whole as a regular expression. */
export function matches(expected: ExpectedArtifact, artifact: Values): boolean {
  return MATCHED_FIELDS.every((field) => fieldMatches(expected, artifact, field));
}

/** The first artifact that matches, or else the default. There is never a prior execution to take one from. */
export function findArtifact(expected: ExpectedArtifact, artifacts: readonly Values[]): Values | undefined {
  const found = artifacts.find((artifact) => matches(expected, artifact));
  return found ?? (expected.useDefaultArtifact ? expected.defaultArtifact : undefined);
}

export function explainUnmatched(expected: ExpectedArtifact, artifacts: readonly Values[]): string {
  const offered = artifacts.slice(0, 5).map((artifact) => `(${describeArtifact(artifact)})`);
  const among = offered.length === 0 ? 'there are none' : `there are ${offered.join(', ')}`;
  return `No artifact matches the expected artifact "${expected.id}" (${describeArtifact(expected.matchArtifact)}): ${among}.`;
}
