// Reads testkit.yml, the file in which a repository excludes paths, turns off lint rules and accepts findings.
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { isValues } from '@org/core/basics';
import { type Document, FileError, readDocument } from '@org/loader';

export const SETTINGS_FILES = ['testkit.yml', 'testkit.yaml'];

const VERSION = 1;

/** A finding that a team has decided to live with. */
export interface AcceptedFinding {
  readonly rule: string;
  /** From the folder of `testkit.yml`. */
  readonly file: string;
  /** A part of the finding's message. */
  readonly message?: string;
  readonly reason: string;
}

/** What one `testkit.yml` says. It applies to the files below its folder that have no nearer one. */
export interface ProjectSettings {
  readonly document: Document;
  readonly folder: string;
  /** Patterns as in `.gitignore`. */
  readonly exclude: readonly string[];
  readonly disable: readonly string[];
  readonly accept: readonly AcceptedFinding[];
}

async function readSettings(file: string): Promise<ProjectSettings> {
  const [{ z }, { findMistake }] = await Promise.all([import('@org/stage-kit'), import('./validation.ts')]);
  const document = readDocument(relative('.', file));
  const version = isValues(document.value) ? document.value.version : undefined;
  if (version !== VERSION) {
    const isNewer = typeof version === 'number' && version > VERSION;
    const problem = isNewer
      ? `This file is version ${version}. Upgrade testkit to read it.`
      : `Add "version: ${VERSION}".`;
    throw new FileError(document.file, problem, document.locate(['version']));
  }
  const text = z.string().regex(/\S/, 'must not be empty');
  const accepted = z.strictObject({ rule: text, file: text, message: text.optional(), reason: text });
  const schema = z.strictObject({
    version: z.number(),
    exclude: z.array(text).nullish(),
    lint: z.strictObject({ disable: z.array(text).nullish(), accept: z.array(accepted).nullish() }).nullish(),
  });
  const mistake = findMistake(schema, document.value);
  if (mistake) throw new FileError(document.file, mistake.message, document.locate(mistake.path));
  const { exclude, lint } = schema.parse(document.value);
  return {
    document,
    folder: dirname(file),
    exclude: exclude ?? [],
    disable: lint?.disable ?? [],
    accept: lint?.accept ?? [],
  };
}

/** Whether a folder is the top of a repository or of the disk, above which nothing applies to it. */
export function isTopFolder(folder: string): boolean {
  return folder === dirname(folder) || existsSync(join(folder, '.git'));
}

/** Returns a function that finds the nearest `testkit.yml` in or above a folder, and reads each only once. */
export function createSettingsFinder(): (folder: string) => Promise<ProjectSettings | undefined> {
  const known = new Map<string, Promise<ProjectSettings | undefined>>();
  return function find(given): Promise<ProjectSettings | undefined> {
    const folder = resolve(given);
    let settings = known.get(folder);
    if (settings) return settings;
    const file = SETTINGS_FILES.map((name) => join(folder, name)).find((path) => existsSync(path));
    if (file !== undefined) settings = readSettings(file);
    else settings = isTopFolder(folder) ? Promise.resolve(undefined) : find(dirname(folder));
    known.set(folder, settings);
    return settings;
  };
}
