// Turns a command's arguments into files, and decides which of those that a search finds are ours to read.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { UsageError } from '@org/core/basics';
import {
  type Document,
  FileError,
  isDinghyfileName,
  isModuleName,
  MAX_FILE_SIZE,
  readDocument,
  readText,
} from '@org/loader';
import type { Ignore } from 'ignore';
import { count, printable } from '../terminal/text.ts';
import { isBrokenFileOfOurs, isScenarioFileName, mayBeOurs } from './file-kinds.ts';
import { createSettingsFinder, isTopFolder, SETTINGS_FILES } from './project-settings.ts';
import { itemsIn, type KnownItem, UnknownContentsError } from './read-contents.ts';

/** A file to work on. One that a folder or a pattern led to is skipped when it is of no use to the command. */
export interface FoundFile {
  readonly path: string;
  readonly named: boolean;
}

/** Their placeholders, such as Terraform's `${name}`, would pass for expressions. */
const TEXT_TEMPLATE = /\.(tpl|tmpl|tftpl|gotmpl|template)$/i;

/** Whether a file is in a language that pipelines may be rendered from. A search skips those, and says so. */
export const isSourceName = (name: string): boolean =>
  /\.(jsonnet|tf|dhall|cue|j2|jinja2?)$/i.test(name) || TEXT_TEMPLATE.test(name);

const PIPELINE_SOURCE = /sponnet|pipeline\.libsonnet|spinnaker_pipeline/;

/** Whether a file's name suggests data, or a source of pipelines. */
export function isDataName(name: string): boolean {
  return /\.(jsonc?|ya?ml)$/i.test(name) || isSourceName(name) || isDinghyfileName(name);
}

const NEVER_SEARCHED =
  /^(node_modules|dist|\.(?!spinnaker$|dinghyfile$).*)$|\.d\.ts$|\.(test|spec|config)\.[cm]?[jt]sx?$/;
const PATTERN = /[*?[{]/;

function statOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Patterns as in `.gitignore`, and the folder that they lead from. */
interface Exclusions {
  readonly folder: string;
  readonly patterns: Ignore;
}

/** A deeper file's patterns win. */
function isExcluded(path: string, isFolder: boolean, all: readonly Exclusions[]): boolean {
  for (const { folder, patterns } of all.toReversed()) {
    const name = relative(folder, path).replaceAll(sep, '/');
    if (name === '') continue;
    const { ignored, unignored } = patterns.test(isFolder ? `${name}/` : name);
    if (ignored || unignored) return ignored;
  }
  return false;
}

/** The folders above `folder` whose `.gitignore` applies: up to the repository's top or else the working folder. */
function foldersAbove(folder: string): string[] {
  const above: string[] = [];
  let top = folder;
  while (!isTopFolder(top)) above.unshift((top = dirname(top)));
  return existsSync(join(top, '.git')) ? above : above.filter((each) => !relative('.', each).startsWith('..'));
}

/** Every file below a folder that is not hidden, ignored by Git or excluded in `testkit.yml`, in order. */
async function walk(start: string): Promise<string[]> {
  const { default: ignore } = await import('ignore');
  const findSettings = createSettingsFinder();
  const root = resolve(start);
  const files: string[] = [];
  const visited = new Set<string>();

  function exclusionsOf(folder: string, lines: string | readonly string[]): Exclusions[] {
    const exclusions = { folder, patterns: ignore({ ignorecase: false, allowRelativePaths: true }).add(lines) };
    // An excluded folder is still searched when it is the one that was asked for.
    return folder.length < root.length && isExcluded(root, true, [exclusions]) ? [] : [exclusions];
  }

  const ignoredIn = (folder: string): Exclusions[] =>
    [join(folder, '.git/info/exclude'), join(folder, '.gitignore')]
      .filter((file) => statOf(file)?.isFile())
      .flatMap((file) => exclusionsOf(folder, readLoosely(file)));

  async function visit(folder: string, inherited: readonly Exclusions[]): Promise<void> {
    const real = realpathSync(folder);
    if (visited.has(real)) return;
    visited.add(real);
    const settings = await findSettings(folder);
    const ignored = [...inherited, ...ignoredIn(folder)];
    const excluded = settings ? exclusionsOf(settings.folder, settings.exclude) : [];
    for (const name of namesIn(folder)) {
      const path = join(folder, name);
      const stat = NEVER_SEARCHED.test(name) || SETTINGS_FILES.includes(name) ? undefined : statOf(path);
      if (!stat || [ignored, excluded].some((each) => isExcluded(path, stat.isDirectory(), each))) continue;
      if (stat.isDirectory()) await visit(path, ignored);
      else if (stat.isFile()) files.push(path);
    }
  }

  await visit(root, foldersAbove(root).flatMap(ignoredIn));
  return files.sort();
}

/** A folder that may not be read, such as a container's volume, does not stop the search. */
function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

async function matchPattern(pattern: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const fixed = pattern.slice(0, pattern.search(PATTERN)).replace(/[^/]*$/, '') || '.';
  if (!statOf(fixed)?.isDirectory()) return [];
  const matches = await glob(pattern, { ignore: ['**/node_modules/**'], expandDirectories: false });
  const wanted = new Set(matches.map((path) => resolve(path)));
  return (await walk(fixed)).filter((path) => wanted.has(path));
}

async function expand(argument: string, isWanted: (name: string) => boolean): Promise<FoundFile[]> {
  const stat = statOf(argument);
  if (!(stat ? stat.isDirectory() : PATTERN.test(argument))) return [{ path: argument, named: true }];
  const found = stat ? (await walk(argument)).filter((path) => isWanted(basename(path))) : await matchPattern(argument);
  if (found.length > 0) return found.map((path) => ({ path: relative('.', path), named: false }));
  const problem = stat ? `The folder ${argument} has no file that this command reads` : `No file matches ${argument}`;
  throw new UsageError(`${problem}, apart from any that .gitignore or testkit.yml excludes.`);
}

/** Expands folders (to the files whose names are wanted) and patterns, and drops repeats. Other arguments stay. */
export async function findFiles(args: readonly string[], isWanted: (name: string) => boolean): Promise<FoundFile[]> {
  const files = new Map<string, FoundFile>();
  for (const argument of args) {
    for (const file of await expand(argument, isWanted)) {
      const key = resolve(file.path);
      if (!files.get(key)?.named) files.set(key, file);
    }
  }
  return [...files.values()];
}

/** A file's text as far as it can be made out, to judge whose it is. A file that the reader refuses may not be ours. */
export function readLoosely(file: string): string {
  try {
    return readText(file);
  } catch (error) {
    const size = Number(statOf(file)?.size ?? 0);
    if (!(error instanceof FileError) || /permission/.test(error.problem)) throw error;
    if (size > 4 * MAX_FILE_SIZE) return '';
    return readFileSync(file).toString('latin1', 0, MAX_FILE_SIZE).replaceAll('\0', '');
  }
}

function isInHelmChart(file: string): boolean {
  for (let folder = dirname(resolve(file)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, 'Chart.yaml'))) return true;
    if (isTopFolder(folder)) return false;
  }
}

/** What became of the files of one command. */
export class FileTally {
  private readonly checked = new Set<string>();
  private readonly refused = new Set<string>();
  private skipped = 0;
  /** A line for each skipped file that pipelines come from, with the reason. */
  readonly notes: string[] = [];

  check(file: string): void {
    this.checked.add(resolve(file));
  }

  skip(note?: string): void {
    this.skipped++;
    if (note !== undefined) this.notes.push(`skipped ${printable(note)}`);
  }

  refuse(file: string): void {
    this.checked.delete(resolve(file));
    this.refused.add(resolve(file));
  }

  hasSkipped(): boolean {
    return this.skipped > 0;
  }

  /** Nothing, where every file was checked. */
  describe(): string | undefined {
    if (this.skipped + this.refused.size === 0) return undefined;
    return `${count(this.checked.size, 'file')} checked, ${this.skipped} skipped, ${this.refused.size} refused.`;
  }

  /** The error for a search that found nothing to work on, with what it skipped. */
  nothingFound(message: string): UsageError {
    const counted = this.skipped > 0 ? ` ${count(this.skipped, 'file')} skipped.` : '';
    return new UsageError([message + counted, ...this.notes].join('\n'));
  }
}

/** The items of a file that a search found, or none and perhaps a reason that the user should see. */
export interface Found {
  readonly items: readonly KnownItem[];
  readonly note?: string;
}

/**
 * Reads a data file that a search found. Another tool's file has no items, even if it is broken.
 * @throws {FileError} for a pipeline, template or scenario that cannot be read
 */
export function readFound(file: string): Found {
  if (isModuleName(file)) return { items: [] };
  const text = readLoosely(file);
  const isNamedAsOurs = isDinghyfileName(file) || isScenarioFileName(file);
  if (!isNamedAsOurs && !mayBeOurs(text) && !PIPELINE_SOURCE.test(text)) return { items: [] };
  if (TEXT_TEMPLATE.test(file)) {
    const note = `${file}: This is a text template. Render it first, or name the file to read it as it is.`;
    return { items: [], note: isBrokenFileOfOurs(text) ? note : undefined };
  }
  let document: Document | undefined;
  try {
    document = readDocument(file);
    return { items: itemsIn(document, { isSearch: true }) };
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const note = `${file}: ${error.problem}`;
    if (error instanceof UnknownContentsError) return { items: [], note: error.makesPipelines ? note : undefined };
    const isOurs = document !== undefined || isNamedAsOurs || isBrokenFileOfOurs(text);
    if (isSourceName(file)) return { items: [], note: isOurs || PIPELINE_SOURCE.test(text) ? note : undefined };
    if (!isOurs) return { items: [] };
    if (/(?<!\$)\{\{/.test(text) && isInHelmChart(file)) return { items: [], note };
    throw error;
  }
}
