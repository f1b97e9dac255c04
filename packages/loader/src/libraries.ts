import { createRequire } from 'node:module';
import type * as Jiti from 'jiti';
import type * as Jsonc from 'jsonc-parser';

/** Loads a library when a file first needs it. Both are CommonJS, which `require` loads faster than `import` does. */
function lazily<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => (library ??= createRequire(import.meta.url)(name) as Library);
}

export const jitiLibrary = lazily<typeof Jiti>('jiti');
export const jsoncLibrary = lazily<typeof Jsonc>('jsonc-parser');
