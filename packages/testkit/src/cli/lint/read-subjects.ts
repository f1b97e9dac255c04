import { FileError, isModuleName } from '@org/stage-kit/loader';
import { KIND_NAMES, type KnownItem, readContents, UnknownContentsError } from '../../documents/index.ts';
import type { FoundFile } from '../find-files.ts';
import { isWorthReading } from '../jobs/worth-reading.ts';

const LINTED: readonly KnownItem['kind'][] = ['pipeline', 'template', 'templateConfig'];

/** The pipelines, templates and configs in a file. Anything else is an error only in a file that was named. */
export function readSubjects({ path, named }: FoundFile): KnownItem[] {
  try {
    if (isModuleName(path) || !(named || isWorthReading(path))) return [];
    const contents = readContents(path);
    const items = contents.kind === 'data' ? contents.items : [];
    // A shell's *.yml names the scenarios beside the pipelines too.
    const other = items.find(({ kind }) => !LINTED.includes(kind) && kind !== 'scenario');
    if (!other || !named) return items.filter(({ kind }) => LINTED.includes(kind));
    throw new FileError(
      path,
      `Expected a pipeline or a template, but this is ${KIND_NAMES[other.kind]}.`,
      other.locate([]),
    );
  } catch (error) {
    if (!named && error instanceof UnknownContentsError) return [];
    throw error;
  }
}
