// Finds a Spinnaker service's own settings, in its `-local.yml` or in the Operator's SpinnakerService resource.
import { isValues } from '@org/core/basics';
import { isMap, type JsonMap, type JsonValue, mergeMaps, parseJson } from '@org/expression';
import { type Document, FileError, parseDocument, readDocument } from '@org/loader';
import {
  isDinghyfile,
  isPipelineResource,
  isResource,
  isSurelyOurs,
  KIND_NAMES,
  kindOf,
  otherFormatOf,
} from './file-kinds.ts';

/** Where the Operator's resource keeps the profile of each service. */
export const PROFILES = ['spec', 'spinnakerConfig', 'profiles'] as const;

/** Whether data is the Spinnaker Operator's resource, or a Kustomize patch of it. */
export function isOperatorResource(data: unknown): boolean {
  if (!isValues(data)) return false;
  return data.kind === 'SpinnakerService' || (isValues(data.spec) && 'spinnakerConfig' in data.spec);
}

function describeOther(data: JsonMap): string | undefined {
  if (Array.isArray(data.stages) || isPipelineResource(data)) return 'a pipeline';
  if (isDinghyfile(data)) return 'a dinghyfile';
  const kind = kindOf(data, '');
  return kind && isSurelyOurs(data, kind, '') ? KIND_NAMES[kind] : otherFormatOf(data)?.description;
}

/**
 * The Operator's resource among a file's documents, if it has one.
 * @throws {FileError} for a file from which the service would never read its settings
 */
export function findOperatorResource(document: Document, service: string): JsonMap | undefined {
  const documents = [parseJson(document.json)].flat().filter(isMap) as JsonMap[];
  const resources = documents.filter(isOperatorResource);
  if (resources.length > 1) {
    throw new FileError(document.file, 'This file has several SpinnakerService resources. Give a file with one.');
  }
  const other = documents.map(describeOther).find(Boolean);
  if (resources.length > 0 || other === undefined) return resources[0];
  const isItself = documents.some(isResource) && !other.startsWith('a pipeline');
  const advice = isItself ? ' Give the settings themselves, in a file of their own.' : '';
  const wanted = `${service}-local.yml or the Operator's SpinnakerService`;
  throw new FileError(document.file, `Expected ${wanted}, but this is ${other}.${advice}`);
}

function valueAt(root: JsonValue | undefined, path: readonly string[]): JsonValue | undefined {
  return path.reduce((holder, key) => (isMap(holder) ? holder[key] : undefined), root);
}

function mergeDeeply(base: JsonValue | undefined, over: JsonValue | undefined): JsonValue {
  if (!isMap(base) || !isMap(over)) return over ?? base ?? null;
  const shared = Object.keys(over).map((key) => [
    key,
    mergeDeeply(Object.hasOwn(base, key) ? base[key] : null, over[key]),
  ]);
  return mergeMaps<JsonValue>(base, Object.fromEntries(shared) as JsonMap);
}

/** Whether a document of Spring's YAML applies under every profile. */
function isGeneral(data: JsonMap): boolean {
  return !/"spring[".{:]+(profiles":"|config[".{:]+activate)/.test(JSON.stringify(data));
}

/** Orca's settings. Of several documents the later wins, and Orca's profile wins over the one for every service. */
export function readOrcaProfile(file: string): JsonMap {
  const document = readDocument(file);
  const resource = findOperatorResource(document, 'orca');
  const inResource = (...path: string[]): JsonValue => {
    const profile = valueAt(resource, path) ?? null;
    return typeof profile === 'string' ? parseJson(parseDocument(profile, `${file} (${path.at(-1)})`).json) : profile;
  };
  const layers = resource
    ? [
        inResource(...PROFILES, 'spinnaker'),
        inResource(...PROFILES, 'orca'),
        inResource('spec', 'spinnakerConfig', 'files', 'profiles__orca-local.yml'),
      ]
    : [parseJson(document.json)];
  const documents = layers.flat().filter((layer) => layer !== null);
  if (!documents.every(isMap)) throw new FileError(file, 'Expected a map of keys and values.', document.locate([]));
  return (documents as JsonMap[]).filter(isGeneral).reduce<JsonValue>(mergeDeeply, {}) as JsonMap;
}
