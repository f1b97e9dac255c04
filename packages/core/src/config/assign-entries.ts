import type { Plugin } from '../contracts/plugin.ts';
import { formatPath } from '../values/json.ts';
import { nearestName } from '../values/near-names.ts';
import type { ConfigSource } from './config-source.ts';
import { entriesOf, type Entry, originOf, relaxed, variableFor, type Word, wordsSpelling } from './entries.ts';
import type { Assignment } from './given-config.ts';
import { matchKey, type Setting, type UnknownKey } from './match-key.ts';

function matchIn({ id, config }: Plugin<never>, words: readonly Word[], entry: Entry): Setting | UnknownKey {
  if (config) return matchKey(config, words, [id], entry.source.kind === 'environment');
  return words[0] ? { path: [id], unknown: words[0].text, known: [] } : { path: [id], schema: undefined };
}

function describeUnknown({ path, unknown, known, nearest }: UnknownKey, entry: Entry): string | undefined {
  if (entry.source.kind === 'environment') {
    // The environment is full of other programs' variables, so only a near miss is a mistake.
    return nearest && `${originOf(entry)} is not a setting. Did you mean ${variableFor([...path, nearest])}?`;
  }
  const others = known.length > 0 ? `The settings here are ${known.join(', ')}.` : `${formatPath(path)} has no keys.`;
  const advice = nearest ? `Did you mean "${nearest}"?` : others;
  return `${formatPath([...path, unknown])} (${originOf(entry)}): no such setting. ${advice}`;
}

/** Files are shared with other programs, so a foreign key is a mistake only if it is nearly a plugin's setting. */
function describeForeign(entry: Entry, plugins: readonly Plugin<never>[]): string | undefined {
  const { words, source } = entry;
  if (source.kind === 'environment' || words[0] === undefined) return undefined;
  for (const plugin of plugins) {
    const isNear = nearestName(relaxed(words[0].text), [relaxed(plugin.id)]) !== undefined;
    if (!plugin.config || (!isNear && source.kind !== 'flags')) continue;
    const match = matchIn(plugin, isNear ? words.slice(1) : words, entry);
    if ('unknown' in match) continue;
    const key = words.map(({ text }) => text).join('.');
    return `${key} (${originOf(entry)}): no plugin has the id "${words[0].text}". Did you mean "${formatPath(match.path)}"?`;
  }
  return undefined;
}

/** Matches every entry of the sources to a plugin's setting, and describes the keys that look like mistakes. */
export function assignEntries(
  plugins: readonly Plugin<never>[],
  sources: readonly ConfigSource[],
): { assignments: Assignment[]; problems: string[] } {
  const assignments: Assignment[] = [];
  const problems = new Set<string>();
  for (const entry of sources.flatMap(entriesOf)) {
    const matches = plugins
      .map((plugin) => ({ plugin, length: wordsSpelling(plugin.id, entry.words) }))
      // A variable named as a plugin, such as HOME for one called `home`, is not its config.
      .filter(({ length }) => length > 0 && (length < entry.words.length || entry.source.kind !== 'environment'))
      .sort((a, b) => b.length - a.length)
      .map(({ plugin, length }) => matchIn(plugin, entry.words.slice(length), entry));
    const match = matches.find((each) => !('unknown' in each)) ?? matches[0];
    if (match && !('unknown' in match)) {
      assignments.push({ ...match, entry });
      continue;
    }
    const problem = match ? describeUnknown(match, entry) : describeForeign(entry, plugins);
    if (problem) problems.add(problem);
  }
  return { assignments, problems: [...problems] };
}
