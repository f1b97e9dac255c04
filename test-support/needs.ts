import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The root of the checkout. */
export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Other people's pipelines, executions and configs. They lie beside the checkout, and may not be committed. */
export const REAL_FILES = join(ROOT, '..', 'shared', 'real');

/** `npm test` builds the type declarations, but the quick rebuild after an edit drops them. */
export const TYPE_DECLARATIONS = join(ROOT, 'packages/testkit/dist/index.d.ts');

/** The full path of a program on the PATH. */
export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/**
 * Whether the programs and files are there. Use it as `describe.runIf(needs('redis-server'))`.
 * With `REQUIRE_ALL_TESTS` set, as in CI, only `REAL_FILES` may be missing.
 */
export function needs(...requirements: string[]): boolean {
  const missing = requirements.filter((each) => !(isAbsolute(each) ? existsSync(each) : findProgram(each)));
  if (missing.length === 0) return true;
  const message = `Some tests need ${missing.join(' and ')}, which this machine lacks`;
  if (process.env.REQUIRE_ALL_TESTS && missing.some((each) => each !== REAL_FILES)) throw new Error(`${message}.`);
  process.stderr.write(`${message}: skipped.\n`);
  return false;
}
