import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { transformCacheFolder } from '@org/stage-kit/loader';

/** The hash of the bundle, which build-eval.ts fills in. */
declare const BUNDLE_HASH: string;

/** A cache that cannot be read or written costs only time. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

// Half of the command's own time is V8 compiling it, so its bytecode is kept for the next call.
const bundle = join(import.meta.dirname, 'eval.cjs');
const folder = transformCacheFolder();
const cache = folder && join(folder, `eval-${BUNDLE_HASH}-${process.version}-${process.arch}.bin`);
const cachedData = cache ? attempt(() => readFileSync(cache)) : undefined;
const source = `(function (require, __filename) {${readFileSync(bundle, 'utf8')}\n})`;
const script = new Script(source, { filename: bundle, cachedData });

if (cache && (cachedData === undefined || script.cachedDataRejected)) {
  const draft = `${cache}.${process.pid}`;
  const save = (): void => {
    writeFileSync(draft, script.createCachedData());
    renameSync(draft, cache);
  };
  process.once('exit', () => attempt(save));
}
script.runInThisContext()(createRequire(bundle), bundle);
