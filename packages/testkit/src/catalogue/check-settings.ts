import { didYouMean } from '@org/core/basics';
import { getKey, isMap, NumberBox, stringifyJson } from '@org/expression';
import type { Values } from '@org/stage-kit';
import {
  type ArtifactField,
  type FieldCase,
  type FieldKind,
  type FieldRules,
  isUnresolved,
  type Path,
  type SettingProblem,
  type StageType,
} from './stage-type.ts';

/** What an artifact id leads to. `isExact` is false when the artifact is only a pattern or a default. */
export type ArtifactLookup =
  | { readonly artifact: Values; readonly isExact: boolean }
  | { readonly missing: string; readonly severity: SettingProblem['severity'] };

/** What surrounds a stage: `run` reads it from the execution, and `lint` from the pipeline. */
export interface Surroundings {
  /** A deployment strategy gets its cluster from the stage that starts it. */
  readonly isStrategy: boolean;
  /** Whether an upstream stage has an output with this name. */
  hasOutput(key: string): boolean;
  /** Returns `undefined` when it cannot be known. `includeOwn` adds the stage's own `expectedArtifacts`. */
  findArtifact(id: string, includeOwn: boolean): ArtifactLookup | undefined;
}

interface Place {
  readonly path: Path;
  readonly value: unknown;
}

const STRATEGY_FIELDS = ['cluster', 'clusters', 'targetCluster', 'regions', 'region', 'credentials'];
const MAX_SHOWN_LENGTH = 80;

const isNumber = (value: unknown): boolean => typeof value === 'number' || value instanceof NumberBox;
const isText = (value: unknown, pattern: RegExp): boolean => typeof value === 'string' && pattern.test(value.trim());

/** Jackson converts between text, numbers and booleans where it can, and reads blank text as null. */
const KINDS: Record<Extract<FieldKind, string>, [description: string, accepts: (value: unknown) => boolean]> = {
  text: ['text', (value) => !isMap(value) && !Array.isArray(value)],
  integer: ['a whole number', (value) => isNumber(value) || isText(value, /^([+-]?\d+|null)?$/)],
  number: ['a number', (value) => isNumber(value) || (typeof value === 'string' && !Number.isNaN(Number(value)))],
  boolean: [
    'true or false',
    (value) => typeof value === 'boolean' || isNumber(value) || isText(value, /^(true|false|null)?$/i),
  ],
  list: ['a list', (value) => Array.isArray(value)],
  map: ['a map', (value) => isMap(value)],
  duration: [
    'an ISO 8601 duration such as PT1H30M',
    (value) => isNumber(value) || isText(value, /^(P(?=.)(\d+D)?(T(?=.)(\d+H)?(\d+M)?([\d.]+S)?)?)?$/i),
  ],
};

/** The places that a field's path leads to. It stops at an unresolved expression, which could hold anything. */
function placesOf(root: Place, field: string): Place[] {
  let places = [root];
  for (const step of field.replaceAll('[]', '.[]').split('.')) {
    places = places.flatMap(({ path, value }): Place[] => {
      if (isUnresolved(value)) return [{ path, value }];
      if (step !== '[]') return [{ path: [...path, step], value: isMap(value) ? getKey(value, step) : undefined }];
      return Array.isArray(value) ? value.map((item, index) => ({ path: [...path, index], value: item })) : [];
    });
  }
  return places;
}

function isGiven({ value }: Place): boolean {
  return value != null && value !== '' && !(Array.isArray(value) && value.length === 0);
}

function show(path: Path): string {
  return `"${path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1)}"`;
}

function checkPresence(root: Place, fields: string, severity: SettingProblem['severity']): SettingProblem[] {
  const alternatives = fields.split('|');
  if (alternatives.some((field) => placesOf(root, field).some(isGiven))) return [];
  const [first = ''] = alternatives;
  const keys = Object.keys(root.value as Values).filter((key) => !alternatives.includes(key));
  const misspelt = keys.find((key) => didYouMean(key, [first]) !== '');
  const consequence = severity === 'error' ? 'so it fails in Spinnaker' : 'which Deck requires';
  const hint = misspelt === undefined ? '' : ` Is "${misspelt}" a misspelling of it?`;
  const message = `has no ${show([...root.path, first])}, ${consequence}.${hint}`;
  return [{ rule: 'missing-field', severity, path: root.path, message }];
}

function checkKind({ path, value }: Place, kind: FieldKind): SettingProblem[] {
  if (value == null || isUnresolved(value)) return [];
  const isNamed = typeof kind === 'string';
  if (isNamed ? KINDS[kind][1](value) : value === '' || kind.includes(value as string)) return [];
  const wanted = isNamed ? KINDS[kind][0] : `one of ${kind.join(', ')}`;
  const shown = stringifyJson(value).slice(0, MAX_SHOWN_LENGTH);
  return [
    {
      rule: 'invalid-field',
      severity: 'error',
      path,
      message: `has ${shown} as ${show(path)}, which must be ${wanted}.`,
    },
  ];
}

function checkAccount(
  root: Place,
  field: ArtifactField,
  at: Path,
  { artifact, isExact }: { artifact: Values; isExact: boolean },
): SettingProblem[] {
  if (!field.needsAccount || artifact.artifactAccount) return [];
  if (field.account !== undefined && placesOf(root, field.account).some(isGiven)) return [];
  const override = field.account === undefined ? '' : `, or set ${show([...root.path, field.account])}`;
  const message = `has no account to download the artifact in ${show(at)} with. Give the artifact an "artifactAccount"${override}.`;
  return [{ rule: 'artifact-account', severity: isExact ? 'error' : 'warning', path: at, message }];
}

function checkArtifact(root: Place, field: ArtifactField, surroundings: Surroundings): SettingProblem[] {
  const ids = placesOf(root, field.id).filter((place) => (field.optional ? isGiven(place) : place.value != null));
  if (ids.length === 0) {
    const [inline] = field.inline === undefined ? [] : placesOf(root, field.inline);
    if (isMap(inline?.value)) return checkAccount(root, field, inline.path, { artifact: inline.value, isExact: true });
    if (field.optional || isUnresolved(inline?.value)) return [];
    const names = [field.id, field.inline ?? []].flat().map((name) => show([...root.path, name]));
    const message = `names no artifact in ${names.join(' or ')}, so it fails in Spinnaker.`;
    return [{ rule: 'missing-field', severity: 'error', path: root.path, message }];
  }
  return ids.flatMap(({ path, value }): SettingProblem[] => {
    const found = isUnresolved(value)
      ? undefined
      : surroundings.findArtifact(String(value), field.afterBinding ?? false);
    if (found === undefined) return [];
    if ('artifact' in found) return checkAccount(root, field, path, found);
    const message = `uses the artifact "${String(value)}" in ${show(path)}, but ${found.missing}`;
    return [{ rule: 'unknown-artifact', severity: found.severity, path, message }];
  });
}

function applies({ when = {} }: FieldCase, root: Place): boolean {
  return Object.entries(when).every(([field, values]) => {
    const value = placesOf(root, field)[0]?.value;
    return values.includes(value == null || value === '' ? undefined : String(value));
  });
}

function* checkRules(
  rules: FieldRules,
  root: Place,
  type: StageType,
  surroundings: Surroundings,
): Iterable<SettingProblem> {
  const isSupplied = (fields: string): boolean => {
    const [field = ''] = fields.split('|');
    if (surroundings.isStrategy && STRATEGY_FIELDS.includes(field)) return true;
    return type.inherits?.includes(field) === true && surroundings.hasOutput(field);
  };
  for (const fields of rules.required ?? []) if (!isSupplied(fields)) yield* checkPresence(root, fields, 'error');
  for (const fields of rules.recommended ?? []) if (!isSupplied(fields)) yield* checkPresence(root, fields, 'warning');
  for (const [field, kind] of Object.entries(rules.kinds ?? {})) {
    for (const place of placesOf(root, field)) yield* checkKind(place, kind);
  }
  for (const field of rules.artifacts ?? []) yield* checkArtifact(root, field, surroundings);
  for (const each of rules.cases ?? []) {
    for (const place of each.in === undefined ? [root] : placesOf(root, each.in)) {
      if (isMap(place.value) && applies(each, place)) yield* checkRules(each, place, type, surroundings);
    }
  }
  const artifactOf = (id: unknown): Values | undefined => {
    const found = surroundings.findArtifact(String(id), false);
    return found && 'artifact' in found ? found.artifact : undefined;
  };
  for (const problem of rules.check?.(root.value as Values, artifactOf) ?? []) {
    yield { ...problem, path: [...root.path, ...problem.path] };
  }
}

/** Checks a stage's settings against the rules of its type. A value that holds `${…}` is not checked. */
export function checkSettings(type: StageType, settings: Values, surroundings: Surroundings): SettingProblem[] {
  return [...checkRules(type, { path: [], value: settings }, type, surroundings)];
}
