import type { z } from 'zod';
import type { Plugin } from '../contracts/plugin.ts';
import { UsageError } from '../errors.ts';
import { convertText } from '../schemas/convert-text.ts';
import { schemaAt, shapeOf } from '../schemas/shape.ts';
import { describeIssues, formatPath, isValues } from '../values/json.ts';
import type { Secrets } from '../values/secrets.ts';
import { assignEntries } from './assign-entries.ts';
import type { ConfigSource } from './config-source.ts';
import { originOf, variableFor } from './entries.ts';
import { type Assignment, mergeAssignments } from './given-config.ts';

function childrenOf(value: unknown): [string | number, unknown][] {
  return Array.isArray(value) ? [...value.entries()] : Object.entries(isValues(value) ? value : {});
}

function registerAll(value: unknown, secrets: Secrets): void {
  if (typeof value === 'string' || typeof value === 'number') secrets.add(String(value));
  for (const [, child] of childrenOf(value)) registerAll(child, secrets);
}

/** Registers every value that the schema marks as secret, at any depth. */
export function registerSecrets(schema: z.ZodType | undefined, value: unknown, secrets: Secrets): void {
  if (schema === undefined) return;
  const shape = shapeOf(schema);
  if (shape.secret) return registerAll(value, secrets);
  for (const member of shape.members ?? []) registerSecrets(member, value, secrets);
  for (const [key, child] of childrenOf(value)) registerSecrets(schemaAt(shape, key), child, secrets);
}

/** A plugin's checked config, or why the plugin is off. */
type PluginConfig = { readonly config: unknown } | { readonly offBecause: string };

type Path = readonly PropertyKey[];

const startsWith = (path: Path, start: Path): boolean => start.every((step, index) => path[index] === step);

function howToSet(path: Path): string {
  return `Set it in a --config file, as ${variableFor(path)}, or with --config-set ${formatPath(path)}=VALUE.`;
}

/** The last assignment to a path, or to text that was converted into it, or else to something below it. */
function assignmentAt(path: Path, assignments: readonly Assignment[]): Assignment | undefined {
  return (
    assignments.findLast((each) => startsWith(path, each.path) && !isValues(each.entry.value)) ??
    assignments.findLast((each) => startsWith(each.path, path))
  );
}

function describeIssue(issue: z.core.$ZodIssue, id: string, assignments: readonly Assignment[]): string {
  const path = [id, ...issue.path];
  const [problem = ''] = describeIssues({ issues: [{ ...issue, path: [] }] });
  const entry = assignmentAt(path, assignments)?.entry;
  if (entry && entry.value !== null) return `${formatPath(path)} (${originOf(entry)}): ${problem}`;
  return `${formatPath(path)}: ${problem}${issue.path.length > 0 ? `. ${howToSet(path)}` : ''}`;
}

function whyOff(path: Path, values: unknown, assignments: readonly Assignment[]): string | undefined {
  const value = path.slice(1).reduce((parent, key) => (isValues(parent) ? parent[String(key)] : undefined), values);
  if (value === undefined || value === null) return `${formatPath(path)} is not set. ${howToSet(path)}`;
  if (value !== false) return undefined;
  const entry = assignmentAt(path, assignments)?.entry;
  return `${formatPath(path)} is false${entry ? ` (${originOf(entry)})` : ''}.`;
}

function resolvePlugin(
  plugin: Plugin<never>,
  assignments: readonly Assignment[],
  secrets: Secrets,
  problems: string[],
): PluginConfig {
  const { id, config: schema, enabledBy } = plugin;
  const { values: given, failures } = mergeAssignments(id, assignments);
  const values = convertText(schema, given, { keepEmptyText: true }) ?? {};
  registerSecrets(schema, values, secrets);
  const hasFailed = (path: Path): boolean => failures.some(({ assignment }) => startsWith(assignment.path, path));

  const switchPath = enabledBy === undefined ? undefined : [id, ...enabledBy.split('.')];
  const offBecause =
    switchPath && !hasFailed(switchPath) && isValues(values) && whyOff(switchPath, values, assignments);
  if (offBecause) return { offBecause };

  for (const { assignment, problem } of failures) {
    problems.push(`${formatPath(assignment.path)} (${originOf(assignment.entry)}): ${problem}`);
  }
  const parsed = schema?.safeParse(values);
  const issues = parsed?.error?.issues.filter((issue) => !hasFailed([id, ...issue.path])) ?? [];
  problems.push(...issues.map((issue) => describeIssue(issue, id, assignments)));
  // A default or a transform may have made further secrets.
  registerSecrets(schema, parsed?.data, secrets);
  return { config: parsed?.data ?? {} };
}

/**
 * Merges and checks every plugin's config, and registers its secrets.
 * @throws {UsageError} with every problem at once, each with its key and source
 */
export function resolveConfig(
  plugins: readonly Plugin<never>[],
  sources: readonly ConfigSource[],
  secrets: Secrets,
): Map<string, PluginConfig> {
  const { assignments, problems } = assignEntries(plugins, sources);
  const resolved = new Map<string, PluginConfig>();
  for (const plugin of plugins) {
    const own = assignments.filter(({ path }) => path[0] === plugin.id);
    resolved.set(plugin.id, resolvePlugin(plugin, own, secrets, problems));
  }
  if (problems.length > 0)
    throw new UsageError(secrets.maskText(`The config is not valid:\n  ${problems.join('\n  ')}`));
  return resolved;
}
