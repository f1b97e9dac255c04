import { statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { UsageError } from '@org/core/basics';

/** A file to work on. One that a folder or a pattern gave is passed over when it is of no use to the command. */
export interface FoundFile {
  readonly path: string;
  readonly named: boolean;
}

const NEVER_SEARCHED = ['**/node_modules/**', '**/dist/**', '**/*.d.ts', '**/*.{test,spec,config}.*'];
const PATTERN = /[*?[{]/;

function statOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

async function search(folder: string, pattern: string): Promise<FoundFile[]> {
  const { glob } = await import('tinyglobby');
  const paths = await glob(pattern, { cwd: folder, ignore: NEVER_SEARCHED, expandDirectories: false });
  return paths.sort().map((path) => ({ path: relative('.', resolve(folder, path)), named: false }));
}

async function expand(argument: string, inFolders: string): Promise<FoundFile[]> {
  const stat = statOf(argument);
  if (!(stat ? stat.isDirectory() : PATTERN.test(argument))) return [{ path: argument, named: true }];
  const found = stat ? await search(argument, inFolders) : await search('.', argument);
  if (found.length > 0) return found;
  throw new UsageError(stat ? `The folder ${argument} has no file like ${inFolders}.` : `No file matches ${argument}.`);
}

/** Expands folders (by the pattern `inFolders`) and patterns, and drops repeats. Other arguments pass as they are. */
export async function findFiles(args: readonly string[], inFolders: string): Promise<FoundFile[]> {
  const files = new Map<string, FoundFile>();
  for (const argument of args) {
    for (const file of await expand(argument, inFolders)) {
      const key = resolve(file.path);
      if (!files.get(key)?.named) files.set(key, file);
    }
  }
  return [...files.values()];
}
