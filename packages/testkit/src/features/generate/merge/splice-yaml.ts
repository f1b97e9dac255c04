import { isCollection, isMap, isNode, isPair, isSeq, type Node, type Pair, type YAMLMap, type YAMLSeq } from 'yaml';
import { toYaml } from './spring-paths.ts';

const startOf = (node: unknown): number => (node as Node).range?.[0] ?? 0;
const columnOf = (text: string, offset: number): number => offset - text.slice(0, offset).lastIndexOf('\n') - 1;

/** Where a value's own text ends. The library's ranges take in the comments and blank lines that follow. */
function endOf(text: string, node: unknown): number {
  if (isPair(node)) return endOf(text, node.value ?? node.key);
  if (isCollection(node) && !node.flow) return endOf(text, node.items.at(-1));
  return text.slice(0, isNode(node) ? node.range?.[1] : 0).trimEnd().length;
}

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end < 0 ? text.length : end;
}

/** Block YAML for a place that is `column` characters into its line. */
function block(value: unknown, column: number): string {
  return toYaml(value)
    .replace(/\n$/, '')
    .replace(/\n(?=.)/g, `\n${' '.repeat(column)}`);
}

const splice = (text: string, start: number, end: number, insert: string): string =>
  text.slice(0, start) + insert + text.slice(end);

/** Gives an entry of a map a new value. */
export function replaceEntry(text: string, map: YAMLMap, pair: Pair, value: unknown): string {
  const start = startOf(pair.key);
  const entry = { [String(pair.key)]: value };
  if (map.flow) return splice(text, start, endOf(text, pair), JSON.stringify(entry).slice(1, -1));
  const written = block(entry, columnOf(text, start));
  const end = endOf(text, pair);
  if (!written.includes('\n')) return splice(text, start, end, written);
  // A comment at the end of the line would become part of a block of text, so it moves up beside the key.
  const lineEnd = endOfLine(text, end);
  return splice(
    text,
    start,
    lineEnd,
    written.replace('\n', () => `${text.slice(end, lineEnd)}\n`),
  );
}

/** Adds the entries of a map, or the items of a list, to a collection of the same kind that is not empty. */
export function append(text: string, collection: YAMLMap | YAMLSeq, additions: object): string {
  const end = endOf(text, collection.items.at(-1));
  if (collection.flow) return splice(text, end, end, `, ${JSON.stringify(additions).slice(1, -1)}`);
  const column = columnOf(text, startOf(isSeq(collection) ? collection : collection.items[0]?.key));
  const lineEnd = endOfLine(text, end);
  return splice(text, lineEnd, lineEnd, `\n${' '.repeat(column)}${block(additions, column)}`);
}

/** Removes an entry from a map that has others. */
export function removeEntry(text: string, map: YAMLMap, pair: Pair): string {
  const index = map.items.indexOf(pair);
  const start = startOf(pair.key);
  if (index === 0) return splice(text, start, startOf(map.items[1]?.key), '');
  if (map.flow) return splice(text, endOf(text, map.items[index - 1]), endOf(text, pair), '');
  return splice(text, start - columnOf(text, start) - 1, endOfLine(text, endOf(text, pair)), '');
}

/** The entry of a map under a key. */
export function entryOf(map: unknown, key: unknown): Pair | undefined {
  return isMap(map) ? map.items.find((pair) => String(pair.key) === key) : undefined;
}
