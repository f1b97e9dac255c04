import { createSecrets, formatPath, MASK } from '@org/core/basics';
import { isMap, type JsonMap, type JsonValue, keysOf, NumberBox, setKey } from '@org/expression';
import { couldBeSecret, maskInText, namesSecret, type OnSecret } from './secret-text.ts';

type Path = readonly (string | number)[];
type Leaf = (value: JsonValue, path: Path, place: Place) => JsonValue;

/** What the keys around a value say about it. */
type Place = 'plain' | 'secret' | 'base64';

/** A shorter secret is masked where it stands, but elsewhere the same letters are likely something else. */
const MIN_SPREAD_LENGTH = 8;

/** A weak password may equal one of these, and masking them would break the pipeline. */
const IDENTIFIERS = new Set(['id', 'refId', 'type', 'name', 'application', 'status', 'account', 'namespace']);

const SECRET_MANIFEST = /^kind: *["']?Secret["']? *$|"kind": *"Secret"/m;
const MANIFEST_DATA =
  /^((?:data|stringData):)[^\n]*(?:\n(?: +[^\n]*)?)*?(?=\n\S|\n?$(?![^]))|("(?:data|stringData)": *)\{[^}]*\}/gm;

function placeOf(map: JsonMap, key: string, inherited: Place): Place {
  if (map.kind === 'Secret' && (key === 'data' || key === 'stringData')) return 'secret';
  // Kubernetes has maps under such names that only refer to a secret, as in `secret: { secretName }`.
  const value = map[key];
  if (namesSecret(key) && !isMap(value) && !(Array.isArray(value) && value.some(isMap))) return 'secret';
  const name = map.name ?? map.key;
  if (/^(value|default|defaultValue)$/.test(key) && typeof name === 'string' && namesSecret(name)) return 'secret';
  return key === 'reference' && map.type === 'embedded/base64' ? 'base64' : inherited;
}

/** In a container's `args`, the value of `--password` is the next item. */
function placeOfItem(list: readonly JsonValue[], index: number, inherited: Place): Place {
  const [flag, item] = [list[index - 1], list[index]];
  const followsFlag = typeof flag === 'string' && /^--?[\w.-]+$/.test(flag) && namesSecret(flag);
  return followsFlag && !isMap(item) && !String(item).startsWith('-') ? 'secret' : inherited;
}

function mapLeaves(value: JsonValue, change: Leaf, path: Path = [], place: Place = 'plain'): JsonValue {
  if (Array.isArray(value)) {
    return value.map((item, index) => mapLeaves(item, change, [...path, index], placeOfItem(value, index, place)));
  }
  if (!isMap(value)) return change(value, path, place);
  const copy: JsonMap = {};
  for (const key of keysOf(value)) {
    setKey(copy, key, mapLeaves(value[key] ?? null, change, [...path, key], placeOf(value, key, place)));
  }
  return copy;
}

/** An embedded artifact, such as a baked manifest, is changed as the text that it holds. */
function changeText(text: string, place: Place, change: (text: string) => string): string {
  if (place !== 'base64' || text.includes('${')) return change(text);
  const decoded = Buffer.from(text, 'base64').toString();
  const changed = change(decoded);
  return changed === decoded ? text : Buffer.from(changed).toString('base64');
}

/** Kubernetes Secrets among manifests in text, as in a bake's output or `last-applied-configuration`. */
function emptySecretManifests(text: string): string {
  if (!SECRET_MANIFEST.test(text)) return text;
  const emptied = (manifest: string): string =>
    manifest.replace(
      MANIFEST_DATA,
      (_data, yaml?: string, json?: string) => `${json ?? `${yaml} `}{"masked": "${MASK}"}`,
    );
  const manifests = text.split(/^(?=---)/m);
  return manifests.map((manifest) => (SECRET_MANIFEST.test(manifest) ? emptied(manifest) : manifest)).join('');
}

function maskLeaf(value: JsonValue, place: Place, onSecret: OnSecret): JsonValue {
  if (place === 'secret' && (typeof value === 'number' || value instanceof NumberBox)) return MASK;
  if (typeof value !== 'string') return value;
  if (place !== 'secret') return changeText(value, place, (text) => maskInText(emptySecretManifests(text), onSecret));
  if (!couldBeSecret(value)) return maskInText(value, onSecret);
  onSecret(value.replace(/^(Bearer|Basic|token) +/i, ''));
  return MASK;
}

/**
 * Masks what is likely a secret in a pipeline or execution, by its name or its form, and then wherever else the same
 * text stands. Expressions stay, so the result still runs. `known` are secrets to mask in any case.
 */
export function maskSecrets(data: JsonMap, known: readonly string[] = []): { data: JsonValue; paths: string[] } {
  const found = new Set(known);
  const paths = new Set<string>();
  const noting =
    (change: Leaf): Leaf =>
    (value, path, place) => {
      const changed = change(value, path, place);
      if (changed !== value) paths.add(formatPath(path));
      return changed;
    };

  const first: Leaf = (value, _path, place) => maskLeaf(value, place, (secret) => found.add(secret));
  const masked = mapLeaves(data, noting(first));
  const secrets = createSecrets();
  for (const secret of found) if (secret.length >= MIN_SPREAD_LENGTH) secrets.add(secret);
  const spread: Leaf = (value, path, place) =>
    typeof value !== 'string' || IDENTIFIERS.has(String(path.at(-1)))
      ? value
      : changeText(value, place, secrets.maskText);
  return { data: mapLeaves(masked, noting(spread)), paths: [...paths] };
}
