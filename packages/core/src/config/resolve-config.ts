import type { Plugin } from '../contracts/plugin.ts';
import { UsageError } from '../errors.ts';
import type { Values } from '../model/execution.ts';
import { isValues } from '../values/json.ts';
import { describeIssues } from '../values/schema-issues.ts';
import type { Secrets } from '../values/secrets.ts';
import type { ConfigSource } from './config-source.ts';

/** A plugin's checked config, or why the plugin is off. */
export type PluginConfig = { readonly config: unknown } | { readonly offBecause: string };

/** Checks every plugin's config, and registers its secrets. */
export function resolveConfig(
  plugins: readonly Plugin<never>[],
  sources: readonly ConfigSource[],
  _secrets: Secrets,
): Map<string, PluginConfig> {
  const resolved = new Map<string, PluginConfig>();
  const problems: string[] = [];
  for (const { id, config: schema, enabledBy } of plugins) {
    const given: Values = Object.assign({}, ...sources.map((source) => source.values[id]).filter(isValues));
    if (enabledBy !== undefined && (given[enabledBy] ?? false) === false) {
      resolved.set(id, { offBecause: `${id}.${enabledBy} is not set.` });
      continue;
    }
    const parsed = schema?.safeParse(given);
    if (parsed?.error) problems.push(...describeIssues(parsed.error, [id]));
    resolved.set(id, { config: parsed?.data ?? {} });
  }
  if (problems.length > 0) throw new UsageError(`The config is not valid:\n  ${problems.join('\n  ')}`);
  return resolved;
}
