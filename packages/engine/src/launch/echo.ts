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

/** How Echo treats the events of one type of trigger. */
interface TriggerType {
  /** How each field of the declared trigger is compared with the event's. A `pattern` is a Java regular expression. */
  readonly compared: Readonly<Record<string, 'equal' | 'anyCase' | 'pattern'>>;
  /** The field of the event that `payloadConstraints` apply to. A payload also brings parameters. */
  readonly constrained?: 'payload' | 'properties';
  /** For a webhook, a constraint may be a JSON path, and the payload brings artifacts. */
  readonly isWebhook?: true;
}

const WEBHOOK: TriggerType = { compared: { source: 'equal' }, constrained: 'payload', isWebhook: true };
const BUILD: TriggerType = { compared: { master: 'equal', job: 'equal' }, constrained: 'properties' };

const TRIGGER_TYPES: Readonly<Record<string, TriggerType>> = {
  webhook: WEBHOOK,
  cdevents: WEBHOOK,
  pubsub: { compared: { pubsubSystem: 'anyCase', subscriptionName: 'anyCase' }, constrained: 'payload' },
  docker: { compared: { account: 'equal', repository: 'equal', tag: 'pattern' } },
  git: { compared: { source: 'anyCase', project: 'anyCase', slug: 'anyCase', branch: 'pattern' } },
  helm: { compared: { account: 'equal' } },
  artifactory: { compared: { artifactorySearchName: 'equal' } },
  nexus: { compared: { nexusSearchName: 'equal' } },
  jenkins: BUILD,
  travis: BUILD,
  concourse: BUILD,
  'gitlab-ci': BUILD,
};

const typeOf = ({ type }: Values): TriggerType => getKey(TRIGGER_TYPES, String(type)) ?? { compared: {} };

/** What a pipeline trigger calls each ending of its parent. Any other is `failed`. */
const ENDINGS: Readonly<Record<string, string>> = { SUCCEEDED: 'successful', CANCELED: 'canceled' };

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
  for (const [field, comparison] of Object.entries(typeOf(event).compared)) {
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

/** A git trigger may list the events that it accepts. A pipeline trigger names its parent, and lists its endings. */
function occasionMismatch(declared: Values, { type, action, parentExecution }: Values): string | undefined {
  const unlisted = (field: string, actual: unknown): string | undefined => {
    const listed = [declared[field] ?? []].flat().map(String);
    if (actual == null || listed.length === 0 || listed.includes(String(actual))) return undefined;
    return `its "${field}" is "${listed.join('", "')}", and the event's is "${String(actual)}"`;
  };
  if (type === 'git') return unlisted('events', action);
  if (type !== 'pipeline' || !isMap(parentExecution)) return undefined;
  const { pipelineConfigId, status } = parentExecution;
  const ending = status == null ? undefined : (getKey(ENDINGS, String(status)) ?? 'failed');
  return unlisted('pipeline', pipelineConfigId) ?? unlisted('status', ending);
}

/** A key of the payload is tried first. Then a webhook reads the key as a JSON path. */
async function valuesAt(payload: Values, key: string, { isWebhook }: TriggerType): Promise<unknown[]> {
  const own = getKey(payload, key);
  if (own != null || !isWebhook) return own == null ? [] : [own];
  const found = await readJsonPath(payload, key).catch(() => undefined);
  return [found ?? []].flat().filter((value) => !isMap(value));
}

async function payloadMismatch({ payloadConstraints }: Values, event: Values): Promise<string | undefined> {
  const type = typeOf(event);
  const payload = type.constrained && event[type.constrained];
  if (!isMap(payloadConstraints) || !isMap(payload)) return undefined;
  for (const key of keysOf(payloadConstraints)) {
    const pattern = String(payloadConstraints[key] ?? '');
    const texts = (await valuesAt(payload, key, type)).map((value) =>
      typeof value === 'string' ? value : stringifyJson(value),
    );
    if (texts.some((text) => fits(text, pattern, true))) continue;
    const found = texts.length === 0 ? 'nothing there' : `"${texts.join('", "').slice(0, 200)}"`;
    return `its "payloadConstraints" want ${key} to match "${pattern}", and the ${type.constrained === 'payload' ? 'payload' : 'property file'} has ${found}`;
  }
  return undefined;
}

/** Echo checks this before it evaluates expressions, and before any default or prior artifact counts. */
function artifactMismatch(pipeline: Values, { expectedArtifactIds: ids }: Values, event: Values): string | undefined {
  // An event that says nothing of artifacts is assumed to fit. Orca, not Echo, starts a pipeline after its parent.
  if (!Array.isArray(ids) || ids.length === 0 || event.artifacts == null || event.type === 'pipeline') return undefined;
  const artifacts = mapsIn(event.artifacts).map(toArtifact);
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

/** The artifact that Echo makes of a new image or chart. */
function artifactOf({ type, account, registry, repository, tag, artifactName, version }: Values): Values | undefined {
  if (type === 'helm' && artifactName && version) {
    return { type: 'helm/chart', name: artifactName, version, reference: account };
  }
  if (type !== 'docker' || !registry || !repository || !tag) return undefined;
  const name = `${String(registry)}/${String(repository)}`;
  return { type: 'docker/image', name, version: tag, reference: `${name}:${String(tag)}` };
}

/** Echo sends the declared trigger, with the event's values over it. A pattern there is not a value. */
function combine(declared: Values, event: Values): Values {
  const patterns = Object.entries(typeOf(event).compared).filter(([, how]) => how === 'pattern');
  const omitted = ['secret', 'artifacts', 'version', ...patterns.map(([field]) => field)];
  const trigger = mergeMaps<unknown>(
    { expectedArtifactIds: [] },
    Object.fromEntries(Object.entries(declared).filter(([key, value]) => value != null && !omitted.includes(key))),
    event,
  );
  const artifact = mapsIn(event.artifacts).length > 0 ? undefined : artifactOf(trigger);
  return artifact ? { ...trigger, artifacts: [artifact] } : trigger;
}

/** What the test sets itself wins over the payload. */
function withPayload(given: Values): Values {
  const { payload } = given;
  const { constrained, isWebhook } = typeOf(given);
  if (constrained !== 'payload' || !isMap(payload)) return given;
  const hasArtifacts = mapsIn(given.artifacts).length > 0 || !Array.isArray(payload.artifacts);
  return mergeMaps<unknown>(given, {
    parameters: mergeMaps(isMap(payload.parameters) ? payload.parameters : {}, given.parameters as Values),
    ...(!hasArtifacts && isWebhook && { artifacts: payload.artifacts }),
  });
}

/** What was assumed about a trigger that fired. */
function assumptionsAbout(declared: Values, event: Values): string[] {
  const { constrained } = typeOf(event);
  const isSet = (constraints: unknown): boolean => isMap(constraints) && keysOf(constraints).length > 0;
  const facts = [
    declared.enabled === undefined && 'was assumed to be on. Echo ignores it without "enabled": true',
    isSet(declared.payloadConstraints) &&
      constrained !== undefined &&
      !isMap(event[constrained]) &&
      `has "payloadConstraints", and the run has no "${constrained}" to check`,
    event.type === 'helm' && Boolean(declared.version) && 'has a "version" range, which was not checked',
    isSet(declared.attributeConstraints) && 'has "attributeConstraints", which were not checked',
  ];
  return facts.filter(Boolean).map((fact) => `The ${String(event.type)} trigger ${fact}.`);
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
      occasionMismatch(declared, event) ??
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
