import { messageOf, UsageError } from '../errors.ts';
import type { Values } from '../model/execution.ts';
import { accepts, shapeOf } from '../schemas/shape.ts';
import { isValues, setValue } from '../values/json.ts';
import type { ConfigSource } from './config-source.ts';
import type { Entry } from './entries.ts';
import type { KeyPath, Setting } from './match-key.ts';
import { fillPlaceholders } from './placeholders.ts';

/** An entry that was matched to a plugin's setting. */
export interface Assignment extends Setting {
  readonly entry: Entry;
}

/** A plugin's config as given, not yet converted or checked. */
export interface GivenConfig {
  readonly values: unknown;
  /** The settings whose last value could not be had: a variable is not set, or a file cannot be read. */
  readonly failures: readonly { readonly assignment: Assignment; readonly problem: string }[];
}

function valueOf({ entry, schema, inFile }: Assignment): unknown {
  const { source, value } = entry;
  if (typeof value === 'number' || typeof value === 'boolean') {
    const wantsText = schema !== undefined && shapeOf(schema).kind === 'text';
    return wantsText ? (source.spelling?.(entry.path) ?? String(value)) : value;
  }
  if (typeof value !== 'string') return value;
  const text = source.variables ? fillPlaceholders(value, source.variables) : value;
  if (!inFile) return text;
  if (!source.readFile) throw new UsageError('a secret cannot come from a file here. Give its value');
  // Editors and `echo` end a file with a line break that is no part of the secret.
  return source.readFile(text).replace(/\n$/, '');
}

/** `key:` with nothing after it sets nothing, unless null is a value of that setting. */
function isBlank({ entry, schema }: Assignment): boolean {
  return entry.value === null && schema !== undefined && !accepts(schema, null);
}

/** As in Spring, maps merge across sources, but a list comes whole from one. */
function put(
  root: Values,
  path: KeyPath,
  value: unknown,
  source: ConfigSource,
  owners: Map<unknown, ConfigSource>,
): void {
  let parent = root;
  for (const [index, step] of path.entries()) {
    const key = String(step);
    const next = path[index + 1];
    let child = Object.hasOwn(parent, key) ? parent[key] : undefined;
    if (next === undefined) {
      const addsNothing = isValues(value) && isValues(child) && Object.keys(value).length === 0;
      if (!addsNothing) child = isValues(value) ? { ...value } : value;
    } else if (typeof next === 'string') {
      if (!isValues(child)) child = {};
    } else if (owners.get(child) !== source) {
      child = [];
      owners.set(child, source);
    }
    setValue(parent, key, child);
    parent = child as Values;
  }
}

/** Merges a plugin's assignments, weakest first. Their paths start with its id. */
export function mergeAssignments(id: string, assignments: readonly Assignment[]): GivenConfig {
  const root: Values = {};
  const owners = new Map<unknown, ConfigSource>();
  const failures = new Map<string, GivenConfig['failures'][number]>();
  for (const assignment of assignments.filter((each) => !isBlank(each))) {
    const key = JSON.stringify(assignment.path);
    failures.delete(key);
    try {
      put(root, assignment.path, valueOf(assignment), assignment.entry.source, owners);
    } catch (error) {
      failures.set(key, { assignment, problem: messageOf(error) });
    }
  }
  return { values: Object.hasOwn(root, id) ? root[id] : {}, failures: [...failures.values()] };
}
