import type { Values } from '@org/core';
import {
  containsExpression,
  createScope,
  getKey,
  isMap,
  keysOf,
  matchesJavaPattern,
  mergeMaps,
  references,
  type ScopeOptions,
  stringifyJson,
  transform,
} from '@org/expression';
import { mapsIn, matches, toArtifact, toExpectedArtifact } from './artifacts.ts';
import { readJsonPath } from './json-path.ts';

/** How Echo compares each field of a declared trigger with an event. `pattern` is a Java regular expression. */
const COMPARED: Readonly<Record<string, Readonly<Record<string, 'equal' | 'anyCase' | 'pattern'>>>> = {
  webhook: { source: 'equal' },
  cdevents: { source: 'equal' },
  pubsub: { pubsubSystem: 'anyCase', subscriptionName: 'anyCase' },
  docker: { account: 'equal', repository: 'equal', tag: 'pattern' },
  git: { source: 'anyCase', project: 'anyCase', slug: 'anyCase', branch: 'pattern' },
  jenkins: { master: 'equal', job: 'equal' },
};

const WITH_PAYLOAD = ['webhook', 'pubsub'];

/** A pattern that does not compile matches nothing. */
function fits(text: string, pattern: string, anywhere = false): boolean {
  try {
    return matchesJavaPattern(text, pattern, { anywhere });
  } catch {
    return false;
  }
}

/** A field that the test leaves out is assumed to fit. */
function fieldMismatch(declared: Values, event: Values): string | undefined {
  for (const [field, comparison] of Object.entries(getKey(COMPARED, String(event.type)) ?? {})) {
    if (event[field] == null) continue;
    const [wanted, actual] = [String(declared[field] ?? '').trim(), String(event[field])];
    if (wanted === '' && field === 'tag' && actual === 'latest')
      return 'with no "tag" pattern, it ignores the tag "latest"';
    const isEqual = comparison === 'anyCase' ? wanted.toLowerCase() === actual.toLowerCase() : wanted === actual;
    if (wanted === '' || (comparison === 'pattern' ? fits(actual, wanted) : isEqual)) continue;
    return `its "${field}" is "${wanted}", and the event's is "${actual}"`;
  }
  return undefined;
}

/** A key of the payload is tried first. Then the key is read as a JSON path, except for pub/sub. */
async function valuesAt(payload: Values, key: string, type: unknown): Promise<unknown[]> {
  const own = getKey(payload, key);
  if (own != null || type === 'pubsub') return own == null ? [] : [own];
  const found = await readJsonPath(payload, key).catch(() => undefined);
  return [found ?? []].flat().filter((value) => !isMap(value));
}

async function payloadMismatch({ payloadConstraints }: Values, { type, payload }: Values): Promise<string | undefined> {
  if (!isMap(payloadConstraints) || !isMap(payload)) return undefined;
  for (const key of keysOf(payloadConstraints)) {
    const pattern = String(payloadConstraints[key] ?? '');
    const texts = (await valuesAt(payload, key, type)).map((value) =>
      typeof value === 'string' ? value : stringifyJson(value),
    );
    if (texts.some((text) => fits(text, pattern, true))) continue;
    const found = texts.length === 0 ? 'nothing there' : `"${texts.join('", "').slice(0, 200)}"`;
    return `its "payloadConstraints" want ${key} to match "${pattern}", and the payload has ${found}`;
  }
  return undefined;
}

/** Echo checks this before it evaluates expressions, and before any default or prior artifact counts. */
function artifactMismatch(pipeline: Values, { expectedArtifactIds: ids }: Values, event: Values): string | undefined {
  const artifacts = mapsIn(event.artifacts).map(toArtifact);
  if (!Array.isArray(ids) || ids.length === 0 || artifacts.length === 0) return undefined;
  const listed = mapsIn(pipeline.expectedArtifacts)
    .filter(({ id }) => ids.includes(id))
    .map(toExpectedArtifact);
  const problem = `none of the event's artifacts matches its "expectedArtifactIds" (${ids.join(', ')})`;
  try {
    return artifacts.some((artifact) => listed.some((expected) => matches(expected, artifact))) ? undefined : problem;
  } catch {
    return `${problem}: Echo cannot compare them, and at this point it has evaluated no expression`;
  }
}

/** Echo sends the declared trigger, with the event's values over it. A pattern there is not a value. */
function combine(declared: Values, event: Values): Values {
  const patterns = Object.entries(getKey(COMPARED, String(event.type)) ?? {}).filter(([, how]) => how === 'pattern');
  const omitted = ['secret', 'artifacts', ...patterns.map(([field]) => field)];
  const trigger = mergeMaps<unknown>(
    { expectedArtifactIds: [] },
    Object.fromEntries(Object.entries(declared).filter(([key, value]) => value != null && !omitted.includes(key))),
    event,
  );
  const { type, registry, repository, tag } = trigger;
  if (type !== 'docker' || mapsIn(event.artifacts).length > 0 || !registry || !repository || !tag) return trigger;
  const name = `${String(registry)}/${String(repository)}`;
  return { ...trigger, artifacts: [{ type: 'docker/image', name, version: tag, reference: `${name}:${String(tag)}` }] };
}

/** What the test sets itself wins over the payload. */
function withPayload(given: Values): Values {
  const { type, payload } = given;
  if (!WITH_PAYLOAD.includes(String(type)) || !isMap(payload)) return given;
  const hasArtifacts = mapsIn(given.artifacts).length > 0 || !Array.isArray(payload.artifacts);
  return mergeMaps<unknown>(given, {
    parameters: mergeMaps(isMap(payload.parameters) ? payload.parameters : {}, given.parameters as Values),
    ...(!hasArtifacts && type === 'webhook' && { artifacts: payload.artifacts }),
  });
}

/** What was assumed about a trigger that fired. */
function assumptionsAbout(declared: Values, { type, payload }: Values): string[] {
  const isSet = (constraints: unknown): boolean => isMap(constraints) && keysOf(constraints).length > 0;
  const facts = [
    declared.enabled === undefined && 'was assumed to be on. Echo ignores it without "enabled": true',
    isSet(declared.payloadConstraints) &&
      !isMap(payload) &&
      'has "payloadConstraints", and the run has no "payload" to check',
    isSet(declared.attributeConstraints) && 'has "attributeConstraints", which were not checked',
  ];
  return facts.filter(Boolean).map((fact) => `The ${String(type)} trigger ${fact}.`);
}

/** The trigger that Echo would send to Orca for an event. Where it would send none, `mismatch` says why. */
export async function fireTrigger(
  pipeline: Values,
  given: Values,
): Promise<{ trigger: Values; mismatch?: string; notes?: string[] }> {
  const event = withPayload(given);
  const rejected: { trigger: Values; reason: string }[] = [];
  for (const declared of mapsIn(pipeline.triggers).filter(({ type }) => type === event.type)) {
    const trigger = combine(declared, event);
    const reason =
      (declared.enabled === false ? 'it is disabled' : fieldMismatch(declared, event)) ??
      (await payloadMismatch(declared, event)) ??
      artifactMismatch(pipeline, declared, trigger);
    if (reason === undefined) return { trigger, notes: assumptionsAbout(declared, event) };
    rejected.push({ trigger, reason });
  }
  // Gate's API can start a pipeline with a trigger of any type.
  if (rejected[0] === undefined) return { trigger: event };
  const reasons = [...new Set(rejected.map(({ reason }) => reason))].join('; ');
  const mismatch = `Echo would not start the pipeline, because no ${String(event.type)} trigger accepts this event: ${reasons}.`;
  return { trigger: rejected[0].trigger, mismatch };
}

/** Echo evaluates expected artifacts with the pipeline as the root. What fails there stays as text. */
export function evaluateExpectedArtifacts(pipeline: Values, trigger: Values, environment: ScopeOptions): unknown {
  const { now, random, timeZone } = environment;
  const variables = mergeMaps<unknown>(pipeline, { trigger });
  const scope = createScope({ now, random, timeZone, variables, strictKeys: true });

  function evaluate(value: unknown): unknown {
    if (!containsExpression(value)) return value;
    if (Array.isArray(value)) return value.map(evaluate);
    if (isMap(value)) return Object.fromEntries(keysOf(value).map((key) => [key, evaluate(value[key])]));
    const text = String(value);
    // The name `parameters` is one that Orca adds.
    return references(text).some(({ kind, name }) => kind === 'name' && name === 'parameters')
      ? text
      : transform(text, scope).result;
  }
  return evaluate(pipeline.expectedArtifacts);
}
