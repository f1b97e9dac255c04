import type { Folded } from './report-data.ts';

/** How many entries a stage's requests or logs may have in a report. */
export const MAX_ENTRIES = 200;

/** How many entries a poll may consist of and still be seen as repeating. */
const MAX_PERIOD = 4;

/** Folds the entries that repeat one of the last few: each keeps its first time, and its last contents. */
export function fold<Entry extends { at: number }>(
  all: readonly Entry[],
  keyOf: (entry: Entry) => string,
): Folded<Entry> {
  const groups: { key: string; entry: Entry & { times: number } }[] = [];
  for (const entry of all) {
    const key = keyOf(entry);
    const group = groups.slice(-MAX_PERIOD).find((each) => each.key === key);
    if (group) group.entry = { ...entry, at: group.entry.at, times: group.entry.times + 1 };
    else groups.push({ key, entry: { ...entry, times: 1 } });
  }
  const entries = groups.map(({ entry }) => entry);
  const omitted = entries.splice(MAX_ENTRIES / 2, Math.max(0, entries.length - MAX_ENTRIES));
  return { entries, omitted: omitted.length };
}
