// Masks the secrets in everything that is saved: by `pull`, `replay --save` and `run --record`. The rules are core's.
import {
  couldBeSecret,
  createSecrets,
  formatPath,
  isSecretEntry,
  isSecretItem,
  MASK,
  maskLikelySecrets,
  type Secrets,
} from '@org/core/basics';
import { isMap, type JsonMap, type JsonValue, keysOf, NumberBox, setKey } from '@org/expression';

type Path = readonly (string | number)[];
type Leaf = (value: JsonValue, path: Path, place: Place) => JsonValue;

/** What the keys around a value say about it. */
type Place = 'plain' | 'secret' | 'base64';

/** A short word or number is masked where it is a secret, but elsewhere the same letters are likely something else. */
const COMMON_TEXT = /^([A-Za-z][a-z-]{0,6}|\d{1,7})$/;
const WORD = /^[A-Za-z][a-z -]{0,15}$/;

/** A weak password may equal one of these, and masking them would break the pipeline. */
const IDENTIFIERS = new Set(['id', 'refId', 'type', 'name', 'application', 'status', 'account', 'namespace']);

const SECRET_MANIFEST = /^kind: *["']?Secret["']? *$|"kind": *"Secret"/m;
const MANIFEST_DATA =
  /^((?:data|stringData):)[^\n]*(?:\n(?: +[^\n]*)?)*?(?=\n\S|\n?$(?![^]))|("(?:data|stringData)": *)\{[^}]*\}/gm;

function placeOf(map: JsonMap, key: string, inherited: Place): Place {
  if (isSecretEntry(map, key)) return 'secret';
  return key === 'reference' && map.type === 'embedded/base64' ? 'base64' : inherited;
}

function mapLeaves(value: JsonValue, change: Leaf, path: Path = [], place: Place = 'plain'): JsonValue {
  if (Array.isArray(value)) {
    return value.map((item, index) =>
      mapLeaves(item, change, [...path, index], isSecretItem(value, index) ? 'secret' : place),
    );
  }
  if (!isMap(value)) return change(value, path, place);
  const copy: JsonMap = {};
  for (const key of keysOf(value)) {
    if (value[key] === undefined) continue;
    setKey(copy, key, mapLeaves(value[key], change, [...path, key], placeOf(value, key, place)));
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

function maskLeaf(value: JsonValue, place: Place, onSecret: (secret: string) => void): JsonValue {
  if (place === 'secret' && (typeof value === 'number' || value instanceof NumberBox)) return MASK;
  if (typeof value !== 'string') return value;
  if (place !== 'secret')
    return changeText(value, place, (text) => maskLikelySecrets(emptySecretManifests(text), onSecret));
  if (!couldBeSecret(value)) return maskLikelySecrets(value, onSecret);
  onSecret(value.replace(/^(Bearer|Basic|token) +/i, ''));
  return MASK;
}

/**
 * Masks what is likely a secret, by its name or its form, and then wherever else the same text appears. Expressions
 * stay, so the result still runs. `known` secrets are masked in any case.
 */
export function maskSecrets<Data extends object>(data: Data, known?: Secrets): { data: Data; paths: string[] } {
  const found = new Set<string>();
  const paths = new Set<string>();
  const noting =
    (change: Leaf): Leaf =>
    (value, path, place) => {
      const changed = change(value, path, place);
      if (changed !== value) paths.add(formatPath(path));
      return changed;
    };

  const first: Leaf = (value, _path, place) => maskLeaf(value, place, (secret) => found.add(secret));
  const masked = mapLeaves(data as JsonValue, noting(first));
  const secrets = known?.copy() ?? createSecrets();
  for (const secret of found) if (!COMMON_TEXT.test(secret)) secrets.add(secret);
  const spread: Leaf = (value, path, place) =>
    typeof value !== 'string' || (IDENTIFIERS.has(String(path.at(-1))) && WORD.test(value))
      ? value
      : changeText(value, place, secrets.maskText);
  return { data: mapLeaves(masked, noting(spread)) as Data, paths: [...paths] };
}
