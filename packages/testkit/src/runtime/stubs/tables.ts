import { getKey } from '@org/expression';
import type { Table } from './stub-types.ts';

/** What a table can name a stage by. */
export interface Named {
  readonly name: string;
  readonly refId?: string;
  readonly type?: string;
}

/** The most particular first. */
export function keysFor({ name, refId, type }: Named): string[] {
  return [name, refId, type].filter((key) => key !== undefined);
}

/** The entry for a stage in its first run (0), its second (1), and so on. */
export function entryFor<Entry>(table: Table<Entry> | undefined, stage: Named, run: number): Entry | undefined {
  const found = keysFor(stage).map((key) => getKey(table ?? {}, key));
  const entries = [found.find((entry) => entry !== undefined) ?? []].flat() as Entry[];
  return entries[Math.min(run, entries.length - 1)];
}
