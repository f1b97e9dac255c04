import { fault } from '../../diagnostics/fault.ts';
import { spend } from '../../diagnostics/limits.ts';
import { putEntry, replaceItems, type Run, writableMap } from '../../model/run.ts';
import type { ClassLibrary, Members } from '../../model/signature.ts';
import { type AnyMap, entriesOf, entryValue, hasEntry, JavaCollection, MapEntry } from '../../values/containers.ts';
import { clearMap } from '../../values/maps.ts';
import { equals, printed } from '../../values/object-methods.ts';
import { checkRange } from '../../values/ranges.ts';
import { classNameOf } from '../../values/type-names.ts';
import type { Value } from '../../values/value.ts';
import { compareObjects } from '../comparison.ts';

type Collection = Value[] | JavaCollection;

const itemsIn = (collection: Collection): Value[] => (Array.isArray(collection) ? collection : collection.items);
const contains = (collection: Collection, item: Value): boolean => itemsIn(collection).some((it) => equals(item, it));

/** Keeps the elements that pass a test. Through a view such as `keySet()`, it changes the map. */
function retain(run: Run, collection: Collection, keep: (item: Value, index: number) => boolean): boolean {
  const items = itemsIn(collection);
  const verdicts = items.map(keep);
  spend(items.length * 4);
  run.willChange(items);
  if (!Array.isArray(collection) && collection.source) {
    const map = writableMap(collection.source, run);
    const dropped = entriesOf(collection.source).filter((_entry, index) => verdicts[index] === false);
    for (const [key] of dropped) Reflect.deleteProperty(map, printed(key));
  }
  replaceItems(
    items,
    items.filter((_item, index) => verdicts[index]),
  );
  return verdicts.includes(false);
}

function insert(run: Run, collection: Collection, added: readonly Value[], at?: number): boolean {
  if (!Array.isArray(collection))
    throw fault('UnsupportedOperationException', 'Nothing can be added to a view of a map');
  run.willChange(collection);
  const index = at ?? collection.length;
  checkRange(index, index, collection.length, 'IndexOutOfBoundsException');
  spend(4 * (collection.length + added.length));
  replaceItems(collection, [...collection.slice(0, index), ...added, ...collection.slice(index)]);
  return added.length > 0;
}

const COLLECTION_METHODS: Members = {
  size: (collection: Collection) => itemsIn(collection).length,
  isEmpty: (collection: Collection) => itemsIn(collection).length === 0,
  contains,
  containsAll: (collection: Collection, others: Collection) => itemsIn(others).every((it) => contains(collection, it)),
  add(this: Run, collection: Collection, item: Value) {
    return insert(this, collection, [item]);
  },
  addAll(this: Run, collection: Collection, others: Collection) {
    return insert(this, collection, itemsIn(others));
  },
  clear(this: Run, collection: Collection) {
    retain(this, collection, () => false);
  },
  remove(this: Run, collection: Collection, item: Value) {
    const position = itemsIn(collection).findIndex((it) => equals(item, it));
    return retain(this, collection, (_item, index) => index !== position);
  },
  removeAll(this: Run, collection: Collection, others: Collection) {
    return retain(this, collection, (item) => !contains(others, item));
  },
  retainAll(this: Run, collection: Collection, others: Collection) {
    return retain(this, collection, (item) => contains(others, item));
  },
};

function naturalOrder(a: Value, b: Value): number {
  spend(10);
  if (a !== null && classNameOf(a) === classNameOf(b)) return compareObjects(a, b);
  throw fault('ClassCastException', 'Only elements of one type, with no null among them, can be sorted');
}

export const COLLECTION: ClassLibrary = { methods: COLLECTION_METHODS };

export const LIST: ClassLibrary = {
  methods: {
    ...COLLECTION_METHODS,
    'add(int,Object)'(this: Run, list: Value[], index: number, item: Value) {
      insert(this, list, [item], index);
    },
    'addAll(int,Collection)'(this: Run, list: Value[], index: number, others: Collection) {
      return insert(this, list, itemsIn(others), index);
    },
    ensureCapacity: () => null,
    trimToSize: () => null,
    indexOf: (list: Value[], item: Value) => list.findIndex((it) => equals(item, it)),
    lastIndexOf: (list: Value[], item: Value) => list.findLastIndex((it) => equals(item, it)),
    sort(this: Run, list: Value[]) {
      this.willChange(list);
      list.sort(naturalOrder);
    },
    subList(list: Value[], start: number, end: number) {
      checkRange(start, end, list.length, 'IndexOutOfBoundsException');
      spend(end - start);
      return list.slice(start, end);
    },
  },
};

const holds = (map: AnyMap, key: Value, value: Value): boolean =>
  hasEntry(map, key) && equals(entryValue(map, key) ?? null, value);

export const MAP: ClassLibrary = {
  methods: {
    size: (map: AnyMap) => entriesOf(map).length,
    isEmpty: (map: AnyMap) => entriesOf(map).length === 0,
    containsKey: hasEntry,
    containsValue: (map: AnyMap, wanted: Value) => entriesOf(map).some(([, value]) => equals(wanted, value)),
    keySet: (map: AnyMap) =>
      new JavaCollection(
        'Set',
        entriesOf(map).map(([key]) => key),
        map,
      ),
    values: (map: AnyMap) =>
      new JavaCollection(
        'Collection',
        entriesOf(map).map(([, value]) => value),
        map,
      ),
    entrySet: (map: AnyMap) =>
      new JavaCollection(
        'Set',
        entriesOf(map).map((entry) => new MapEntry(...entry)),
        map,
      ),
    clear(this: Run, map: AnyMap) {
      clearMap(writableMap(map, this));
    },
    putAll(this: Run, map: AnyMap, others: AnyMap) {
      for (const [key, value] of entriesOf(others)) putEntry(map, key, value, this);
    },
    remove(this: Run, map: AnyMap, key: Value, value: Value) {
      const plain = writableMap(map, this);
      return holds(map, key, value) && Reflect.deleteProperty(plain, printed(key));
    },
    'replace(Object,Object,Object)'(this: Run, map: AnyMap, key: Value, before: Value, after: Value) {
      if (!holds(map, key, before)) return false;
      putEntry(map, key, after, this);
      return true;
    },
  },
};
