import { type DataPath, type Position, readText } from '@org/stage-kit/loader';

function stepInto(value: unknown, step: PropertyKey): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, step) : undefined;
}

function findKey(text: string, key: string, from: number): number {
  const pattern = new RegExp(`(?<![\\w$])${key.replace(/[^\w\s]/g, '\\$&')}['"\`]?\\s*[:,(]`, 'g');
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? -1;
}

/**
 * Values from code have no positions, so the source is searched: for each key on the path in turn, and for an entry of
 * a list by its `name`. Where a key is computed, the place is that of the last one found.
 */
export function locateInCode(file: string, root: unknown, path: DataPath): Position {
  const text = readText(file);
  let offset = Math.max(0, text.search(/\bexport\s+const\s+scenarios\b/));
  let value = root;
  for (const step of path) {
    value = stepInto(value, step);
    const name = stepInto(value, 'name');
    let found = -1;
    if (typeof step === 'string') found = findKey(text, step, offset);
    else if (typeof name === 'string') found = text.indexOf(name, offset);
    offset = Math.max(offset, found);
  }
  const lines = text.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}
