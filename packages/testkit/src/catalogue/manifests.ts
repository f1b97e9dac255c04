import {
  containsExpression,
  FormatError,
  isMap,
  mergeMaps,
  NumberBox,
  parseYaml,
  stringifyJson,
} from '@org/expression';
import type { Values } from '@org/stage-kit';
import { isUnresolved, listOf, mapsOf, type Path, type SettingProblem, type StubbedStage } from './stage-type.ts';

// What Clouddriver and Kubernetes do with the manifests of a stage.

const VERSIONED_KINDS = ['configMap', 'pod', 'replicaSet', 'secret'];
const WORKLOAD_KINDS = ['cronJob', 'daemonSet', 'deployment', 'job', 'pod', 'replicaSet', 'statefulSet'];
const TYPED_KINDS = [...WORKLOAD_KINDS, 'configMap', 'horizontalPodAutoscaler', 'secret', 'service'];

/** The fields that Clouddriver fills in with the reference of an artifact, and that artifact's type. */
const BOUND_FIELDS: readonly [RegExp, string][] = [
  [/\.(containers|initContainers)\.\d+\.image$/, 'docker/image'],
  [/\.(configMap|configMapRef|configMapKeyRef)\.name$/, 'kubernetes/configMap'],
  [/\.(secret\.secretName|(secret|secretRef|secretKeyRef)\.name)$/, 'kubernetes/secret'],
];

const INTEGER_FIELD =
  /^spec\.(replicas|minReplicas|maxReplicas|minReadySeconds|revisionHistoryLimit|progressDeadlineSeconds|backoffLimit|completions|parallelism|activeDeadlineSeconds|ttlSecondsAfterFinished|ports\.\d+\.(port|nodePort))$|\.(ports\.\d+\.containerPort|terminationGracePeriodSeconds|\w+Probe\.\w+(Seconds|Threshold))$/;
const TEXT_FIELD = /(^|\.)(metadata\.labels\..+|env\.\d+\.value)$|^(data|stringData)\./;
const LONE_PARAMETER = /^\$\{\s*(trigger\.)?parameters(\.\w+|\[\s*['"][^'"]*['"]\s*\])\s*\}$/;

function kindOf({ kind }: Values): string {
  return String(kind).replace(/^./, (letter) => letter.toLowerCase());
}

function metadataOf({ metadata }: Values): Values {
  return isMap(metadata) ? metadata : {};
}

/** Returns a copy in which each scalar is what `replace` returns for it. */
function mapScalars(value: unknown, path: Path, replace: (value: unknown, path: Path) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item, index) => mapScalars(item, [...path, index], replace));
  if (!isMap(value)) return replace(value, path);
  const entries = Object.entries(value).map(([key, item]) => [key, mapScalars(item, [...path, key], replace)]);
  return Object.fromEntries(entries);
}

function scalarsOf(manifest: Values): { value: unknown; path: Path }[] {
  const scalars: { value: unknown; path: Path }[] = [];
  mapScalars(manifest, [], (value, path) => scalars.push({ value, path }));
  return scalars;
}

/** `registry/web` of `registry/web:7` or `registry/web@sha256:…`. */
function imageName(reference: string): string {
  return reference.includes('@') ? reference.replace(/@.*/, '') : reference.replace(/:[^:/]*$/, '');
}

/** The type and name of the artifact that a field of a workload refers to. */
function referenceAt(value: unknown, path: Path): { type: string; name: string } | undefined {
  if (typeof value !== 'string' || !/name$|^image$/i.test(String(path.at(-1)))) return undefined;
  const type = BOUND_FIELDS.find(([pattern]) => pattern.test(path.join('.')))?.[1];
  return type === undefined ? undefined : { type, name: type === 'docker/image' ? imageName(value) : value };
}

/** The images, config maps and secrets that a manifest refers to. */
export function artifactsIn(manifest: Values): Values[] {
  return scalarsOf(manifest).flatMap(({ value, path }) => {
    const reference = referenceAt(value, path);
    return reference ? [{ ...reference, reference: value }] : [];
  });
}

/** Clouddriver deploys the items of a `List` one by one. */
function withoutLists(manifests: readonly Values[]): Values[] {
  return manifests.flatMap((manifest) => (kindOf(manifest) === 'list' ? mapsOf(manifest.items) : [manifest]));
}

/** The manifests that a stage deploys. Of all artifacts, only an embedded one brings its contents along. */
export async function readManifests(stage: StubbedStage): Promise<Values[]> {
  const { context } = stage;
  const inline = mapsOf([context.manifest ?? context.manifests]);
  if (context.source !== 'artifact') return inline;
  const artifact =
    context.manifestArtifactId == null ? context.manifestArtifact : stage.artifactOf(context.manifestArtifactId);
  if (!isMap(artifact) || artifact.type !== 'embedded/base64' || typeof artifact.reference !== 'string') return inline;
  const documents = Buffer.from(artifact.reference, 'base64')
    .toString()
    .split(/^---.*$/m);
  const manifests = mapsOf(documents.map((text) => parseManifest(text)));
  if (manifests.length === 0) return inline;
  return context.skipExpressionEvaluation === true
    ? manifests
    : mapsOf((await stage.evaluate({ manifests })).manifests);
}

function parseManifest(text: string): unknown {
  try {
    return parseYaml(text);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    throw new Error(`The embedded manifest is not valid YAML: ${error.message}`, { cause: error });
  }
}

function isVersioned(manifest: Values): boolean {
  const { annotations } = metadataOf(manifest);
  const chosen = isMap(annotations) ? annotations['strategy.spinnaker.io/versioned'] : undefined;
  return chosen == null ? VERSIONED_KINDS.includes(kindOf(manifest)) : String(chosen) === 'true';
}

function createdArtifact(manifest: Values, { context, next }: StubbedStage): Values {
  const { name: given, generateName = '', namespace = 'default' } = metadataOf(manifest);
  const [type, name] = [`kubernetes/${kindOf(manifest)}`, String(given ?? generateName)];
  const location = String(context.namespaceOverride || namespace);
  const key = [context.account, location, type, name].join('/');
  const version = isVersioned(manifest) ? `v${String(next(key)).padStart(3, '0')}` : '';
  const reference = version === '' ? name : `${name}-${version}`;
  return { type, name, version, reference, location, metadata: { account: context.account } };
}

/** What Clouddriver reports of a deployment: the manifests with their artifacts bound and their names versioned. */
export function deployManifests(given: readonly Values[], offered: readonly Values[], stage: StubbedStage): Values {
  const created = withoutLists(given).map((manifest) => ({ manifest, artifact: createdArtifact(manifest, stage) }));
  const artifacts = created.map(({ artifact }) => artifact);
  const candidates = stage.context.enableArtifactBinding === false ? [] : [...artifacts, ...offered];
  const bound = new Set<Values>();
  const names = new Map<unknown, string[]>();

  const manifests = created.map(({ manifest, artifact: { reference: name, location, version } }) => {
    const bind = (value: unknown, path: Path): unknown => {
      const wanted = referenceAt(value, path);
      const found = candidates.find((each) => {
        const isInReach = each.type === 'docker/image' || each.location === location;
        return wanted && each.type === wanted.type && each.name === wanted.name && isInReach;
      });
      if (found) bound.add(found);
      return found?.reference ?? value;
    };
    names.set(location, [...(names.get(location) ?? []), `${kindOf(manifest)} ${String(name)}`]);
    const withArtifacts = WORKLOAD_KINDS.includes(kindOf(manifest))
      ? (mapScalars(manifest, [], bind) as Values)
      : manifest;
    const changes = {
      ...(version !== '' && { name }),
      ...(Boolean(stage.context.namespaceOverride) && { namespace: location }),
    };
    return mergeMaps<unknown>(withArtifacts, { metadata: mergeMaps<unknown>(metadataOf(manifest), changes) });
  });
  return {
    'outputs.manifests': manifests,
    'outputs.manifestNamesByNamespace': Object.fromEntries(names),
    'outputs.boundArtifacts': [...bound],
    'outputs.createdArtifacts': artifacts,
    artifacts,
  };
}

/** A name in a `matchArtifact` is a regular expression, but most are plain names. */
function isPlainName(name: unknown): name is string {
  return typeof name === 'string' && /^[\w./:@-]+$/.test(name);
}

/** The manifests that are written in the stage, unless an expression or an artifact could add to them. */
function knownManifests({ source, manifest, manifests }: Values): Values[] | undefined {
  const written = [manifest ?? manifests].flat(Infinity);
  return source !== 'artifact' && written.every((item) => isMap(item)) ? withoutLists(written) : undefined;
}

export function mayCreate({ type, name }: Values, context: Values): boolean {
  const manifests = knownManifests(context);
  if (manifests === undefined || !isPlainName(type)) return true;
  return manifests.some((manifest) => {
    const given = metadataOf(manifest).name;
    const isNamedSo = !isPlainName(name) || !isPlainName(given) || given === name;
    return isUnresolved(manifest.kind) || (type === `kubernetes/${kindOf(manifest)}` && isNamedSo);
  });
}

/** The artifacts that a stage demands to have bound in its manifests, each with the field that demands it. */
export function requiredArtifactsOf(
  context: Values,
  artifactOf: (id: unknown) => Values | undefined,
): { path: Path; artifact: Values }[] {
  const byId = listOf(context.requiredArtifactIds).map((id, index) => ({
    path: ['requiredArtifactIds', index],
    artifact: artifactOf(id),
  }));
  const others = mapsOf(context.requiredArtifacts).map(({ expectedArtifactId: id, artifact }, index) => ({
    path: ['requiredArtifacts', index],
    artifact: id == null ? artifact : artifactOf(id),
  }));
  return [...byId, ...others].flatMap(({ path, artifact }) => (isMap(artifact) ? [{ path, artifact }] : []));
}

/** Clouddriver fails a deployment in which a required artifact was bound nowhere. */
export function* checkRequiredArtifacts(
  context: Values,
  artifactOf: (id: unknown) => Values | undefined,
): Iterable<SettingProblem> {
  const required = requiredArtifactsOf(context, artifactOf);
  const manifests =
    required.length > 0 && context.enableArtifactBinding !== false ? knownManifests(context) : undefined;
  if (manifests === undefined || containsExpression(manifests.map(({ spec }) => spec))) return;
  const used = manifests.flatMap(artifactsIn);
  for (const {
    path,
    artifact: { type, name },
  } of required) {
    const ofType = used.filter((each) => each.type === type);
    const isBindable = BOUND_FIELDS.some(([, each]) => each === type);
    if (!isBindable || !isPlainName(name) || ofType.some((each) => each.name === name)) continue;
    const names = [...new Set(ofType.map((each) => `"${String(each.name)}"`))];
    const hint = names.length > 0 ? ` They refer to ${names.join(', ')}.` : '';
    const message = `requires the ${String(type)} artifact "${name}", but its manifests do not refer to it, so Clouddriver fails it.${hint}`;
    yield { rule: 'unused-artifact', severity: 'error', path, message };
  }
}

function wrongScalar(value: unknown, field: string): string | undefined {
  const shown = stringifyJson(value ?? null);
  if (typeof value === 'string' && INTEGER_FIELD.test(field) && (!isUnresolved(value) || LONE_PARAMETER.test(value)))
    return `the text ${shown} as ${field}, where Kubernetes needs a number. A parameter is text: convert it with #toInt().`;
  const isScalar = typeof value === 'number' || typeof value === 'boolean' || value instanceof NumberBox;
  if (isScalar && TEXT_FIELD.test(field))
    return `${shown} as ${field}, where Kubernetes needs text. Quote it, or convert it with toString().`;
  return undefined;
}

/** Orca passes a manifest on as it is, and Kubernetes refuses a value of the wrong type. */
export function* checkScalars(manifest: Values): Iterable<SettingProblem> {
  for (const { value, path } of scalarsOf(manifest)) {
    const wrong = wrongScalar(value, path.join('.'));
    if (wrong) yield { rule: 'invalid-field', severity: 'warning', path, message: `has a manifest with ${wrong}` };
  }
}

/** Only the kinds that are built into Kubernetes have a known schema. */
export function* checkManifest(manifest: Values): Iterable<SettingProblem> {
  if (!TYPED_KINDS.includes(kindOf(manifest))) return;
  const { name, generateName } = metadataOf(manifest);
  if (!name && !generateName && !isUnresolved(manifest.metadata)) {
    const message = 'has a manifest with no metadata.name, which Kubernetes needs.';
    yield { rule: 'missing-field', severity: 'warning', path: [], message };
  }
  yield* checkScalars(manifest);
}
