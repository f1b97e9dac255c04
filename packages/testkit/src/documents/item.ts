import { type JsonMap, toPlain } from '@org/expression';
import { type DataPath, type Document, FileError, type Position } from '@org/stage-kit/loader';

/** One pipeline, execution, template, template config or scenario, and its place in its file. */
export interface Item {
  /** The file as the user named it. */
  readonly file: string;
  /** The data as Orca would hold it: `2.0` and longs are boxed, and keys keep their order. Give this to the engine. */
  readonly data: JsonMap;
  /** The same data with plain numbers. */
  readonly value: Record<string, unknown>;
  /** Where the entry at a path below this item starts or, if there is none, its nearest ancestor. */
  locate(path: DataPath): Position;
  /** How a number or boolean below this item was written, such as `1.10` or `yes`. */
  spelling(path: DataPath): string | undefined;
}

export function createItem(document: Document, root: DataPath, data: JsonMap): Item {
  return {
    file: document.file,
    data,
    get value() {
      return toPlain(data);
    },
    locate: (path) => document.locate([...root, ...path]),
    spelling: (path) => document.spelling([...root, ...path]),
  };
}

/** An error about the entry at a path below an item, with its line and column. */
export function errorAt(item: Item, path: DataPath, problem: string): FileError {
  return new FileError(item.file, problem, item.locate(path));
}
