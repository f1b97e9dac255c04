import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { transformCacheFolder } from '@org/stage-kit/loader';

/** The hash of the bundled scripts, which build-command.ts fills in. */
declare const SCRIPTS_HASH: string;

const [command = '', ...args] = process.argv.slice(2);

// `eval` has a script of its own, which starts faster but has neither plugins nor the network.
const name = command === 'eval' && !args.some((arg) => /^--(plugin|allow-net)/.test(arg)) ? 'eval' : 'program';

/** A cache that cannot be read or written costs only time. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** A cache holds just the functions that ran, so each command has its own for each kind of file. */
function cacheFile(): string | undefined {
  const folder = transformCacheFolder();
  const use = `${/^[a-z]{1,10}$/.exec(command) ?? ''}${/^\.(ts|json|yml)$/.exec(extname(args[0] ?? ''))?.[0] ?? ''}`;
  return folder ? join(folder, `${name}-${use}-${SCRIPTS_HASH}-${process.version}-${process.arch}.bin`) : undefined;
}

// Half of the command's own time is V8 compiling it, so its bytecode is kept for the next call.
const program = join(import.meta.dirname, `${name}.cjs`);
const cache = cacheFile();
const cachedData = cache ? attempt(() => readFileSync(cache)) : undefined;
const script = new Script(readFileSync(program, 'utf8'), { filename: program, cachedData });

if (cache && (cachedData === undefined || script.cachedDataRejected)) {
  const draft = `${cache}.${process.pid}`;
  const save = (): void => {
    writeFileSync(draft, script.createCachedData());
    renameSync(draft, cache);
  };
  process.once('exit', (status) => status === 0 && attempt(save));
}
script.runInThisContext()(
  createRequire(program),
  (specifier: string) => import(specifier),
  pathToFileURL(program).href,
);
