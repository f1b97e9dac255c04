import { isValues } from '../values/json.ts';
import type { ConfigSource } from './config-source.ts';

/** One part of a key: `chap`, `base-url` or an index. */
export interface Word {
  readonly text: string;
  /** Whether it continues the key before it, after a dot or an underscore, and is no key of its own in the source. */
  readonly continues: boolean;
  readonly isIndex?: boolean;
}

/** One value in a source, with its key in words, however that key was nested or dotted. */
export interface Entry {
  readonly source: ConfigSource;
  readonly words: readonly Word[];
  /** The path in the source's own values. */
  readonly path: readonly PropertyKey[];
  readonly value: unknown;
}

const DOTTED_WORD = /\[([^\]]*)\]|[^.[]+/g;
const VARIABLE_WORD = /[^_]+/g;

/** Spring's relaxed binding: `baseUrl`, `base-url`, `base_url` and `BASEURL` are one name. */
export const relaxed = (name: string): string => name.toLowerCase().replace(/[-_.]/g, '');

/** The environment variable that sets a key. */
export const variableFor = (path: readonly PropertyKey[]): string =>
  path.map((step) => relaxed(String(step)).toUpperCase()).join('_');

function wordsOf(key: string | number, source: ConfigSource): Word[] {
  if (typeof key === 'number') return [{ text: String(key), continues: false, isIndex: true }];
  const matches = key.matchAll(source.kind === 'environment' ? VARIABLE_WORD : DOTTED_WORD);
  return Array.from(matches, ([whole, bracketed], index) => ({ text: bracketed ?? whole, continues: index > 0 }));
}

function* entriesBelow(entry: Entry): Generator<Entry> {
  const { source, value } = entry;
  const children = Array.isArray(value) ? [...value.entries()] : Object.entries(isValues(value) ? value : {});
  if (children.length === 0 && value !== undefined) yield entry;
  for (const [key, child] of children) {
    const words = [...entry.words, ...wordsOf(key, source)];
    yield* entriesBelow({ source, words, path: [...entry.path, key], value: child });
  }
}

export function entriesOf(source: ConfigSource): Entry[] {
  return [...entriesBelow({ source, words: [], path: [], value: source.values })];
}

/** How many of the first words spell a name, or 0 if they do not. */
export function wordsSpelling(name: string, words: readonly Word[]): number {
  const wanted = relaxed(name);
  let spelt = '';
  for (const [index, word] of words.entries()) {
    spelt += relaxed(word.text);
    if (spelt === wanted) return index + 1;
    if (!wanted.startsWith(spelt)) break;
  }
  return 0;
}

/** Where an entry was set, for errors: `config.yml:3` or `CHAP_BASEURL in the environment`. */
export function originOf({ source, path }: Entry): string {
  if (source.kind === 'environment') return `${String(path[0])} in ${source.name}`;
  return source.lineOf ? `${source.name}:${source.lineOf(path)}` : source.name;
}
