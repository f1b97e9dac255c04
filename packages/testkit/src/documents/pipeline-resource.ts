// Armory's Pipeline resource (PaCRD) holds a pipeline under `spec`, in a form that Kubernetes can validate.
import { getKey, isMap, type JsonMap, type JsonValue, mergeMaps, parseJson } from '@org/expression';
import { type DataPath, FileError, parseDocument } from '@org/loader';

/** Settings that the resource holds as YAML or JSON text, and Spinnaker as maps. */
const EMBEDDED = ['payload', 'cancelPayload', 'customHeaders'];

/** The key under which a stage, trigger or artifact keeps its settings: `properties` or, in early versions, its type. */
function settingsKeyOf(holder: JsonValue | undefined): string | undefined {
  if (!isMap(holder) || typeof holder.type !== 'string') return undefined;
  const type = holder.type.replace(/^./, (first) => first.toLowerCase());
  if (isMap(holder.properties)) return 'properties';
  return isMap(getKey(holder, type)) ? type : undefined;
}

function flatten(holder: JsonValue | undefined): JsonValue {
  const key = settingsKeyOf(holder);
  if (!isMap(holder) || key === undefined) return holder ?? null;
  const flat = mergeMaps(holder, holder[key] as JsonMap, { type: key === 'properties' ? String(holder.type) : key });
  if (flat[key] === holder[key]) Reflect.deleteProperty(flat, key);
  return flat;
}

/** Text that is no map, such as an expression, stays as it is. */
function parseEmbedded(text: JsonValue | undefined): JsonValue {
  try {
    const parsed = typeof text === 'string' ? parseJson(parseDocument(text, 'embedded').json) : undefined;
    return isMap(parsed) ? parsed : (text ?? null);
  } catch (error) {
    if (error instanceof FileError) return text ?? null;
    throw error;
  }
}

function flattenArtifacts({ expectedArtifacts }: JsonMap): void {
  for (const expected of Array.isArray(expectedArtifacts) ? expectedArtifacts : []) {
    if (!isMap(expected)) continue;
    for (const key of ['matchArtifact', 'defaultArtifact']) if (key in expected) expected[key] = flatten(expected[key]);
  }
}

function toStage(written: JsonValue): JsonValue {
  const stage = flatten(written);
  if (!isMap(stage)) return stage;
  if (Array.isArray(stage.manifests)) stage.manifests = stage.manifests.map(parseEmbedded);
  for (const key of EMBEDDED) if (key in stage) stage[key] = parseEmbedded(stage[key]);
  if (typeof stage.kind === 'string' && typeof stage.targetName === 'string') {
    stage.manifestName ??= `${stage.kind} ${stage.targetName}`;
  }
  flattenArtifacts(stage);
  return stage;
}

/** The pipeline that a resource declares, and where in the resource each of its entries is written. */
export function unwrapResource({ metadata, spec }: JsonMap): { data: JsonMap; pathOf(path: DataPath): DataPath } {
  const written = isMap(spec) ? spec : {};
  const data = mergeMaps<JsonValue>(isMap(metadata) && metadata.name ? { name: metadata.name } : {}, written);
  if (Array.isArray(data.stages)) data.stages = data.stages.map(toStage);
  if (Array.isArray(data.triggers)) data.triggers = data.triggers.map(flatten);
  flattenArtifacts(data);

  function pathOf(path: DataPath): DataPath {
    const [list = '', index = '', key, ...below] = path;
    const items = getKey(written, String(list));
    const holder = Array.isArray(items) ? items[Number(index)] : undefined;
    const settings = settingsKeyOf(holder);
    if (key === undefined || settings === undefined || Object.hasOwn(holder as JsonMap, key)) return ['spec', ...path];
    return ['spec', list, index, settings, key, ...below];
  }
  return { data, pathOf };
}
