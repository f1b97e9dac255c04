import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { messageOf, UsageError } from '@org/core/basics';
import { readText } from '../documents/read-text.ts';
import { FileError } from '../file-error.ts';

/** How jiti words a failure to compile. Its column counts from 0. */
const COMPILE_ERROR = /^(?:ParseError|TRANSFORM_ERROR|undefined): ([^]*?)\s+\n ?(.+):(\d+):(\d+)$/;
const MISSING_MODULE = /^Cannot find (?:module|package) '([^']+)'/;
const IMPORTER = /(?:Require stack:\n- |imported from )(.+)/;
const STACK_FRAME = /^\s+at (?:async )?(?:.*? \()?(.+):(\d+):\d+\)?$/gm;

const toPath = (place: string): string => (place.startsWith('file:') ? fileURLToPath(place) : place);

function shown(path: string): string {
  const nearby = relative(process.cwd(), path);
  return nearby.startsWith('..') ? path : nearby;
}

function lineOfImport(file: string, name: string): number | undefined {
  const lines = readText(file).split('\n');
  const index = lines.findIndex((line) => line.includes(`'${name}'`) || line.includes(`"${name}"`));
  return index < 0 ? undefined : index + 1;
}

const isPath = (name: string): boolean => name.startsWith('.') || isAbsolute(name);

/** Whether a load failed for an import that is not a path: a package, or an alias. */
export function isMissingPackage(error: unknown): boolean {
  const name = MISSING_MODULE.exec(stripVTControlCharacters(messageOf(error)))?.[1];
  return name !== undefined && !isPath(name);
}

function adviceFor(name: string): string {
  if (isPath(name)) return 'Check the path.';
  const packageName = /^(@[\w-][\w.-]*\/)?\w[\w.-]*/.exec(name)?.[0];
  return packageName ? `Install it: npm install ${packageName}` : 'If it is an alias, check "paths" in tsconfig.json.';
}

function missingImport(name: string, importer: string, cause: unknown): FileError {
  const advice = adviceFor(name);
  const position = { line: lineOfImport(importer, name) };
  return new FileError(shown(importer), `Cannot find "${name}", which this file imports. ${advice}`, position, {
    cause,
  });
}

function thrownWhileLoading(error: unknown, name: string, userFiles: ReadonlySet<string>): FileError {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const frames = Array.from(stack.matchAll(STACK_FRAME), ([, place = '', line]) => ({ file: toPath(place), line }));
  const frame = frames.find(({ file }) => userFiles.has(file));
  const kind = error instanceof Error ? `${error.name}: ` : '';
  const problem = error instanceof UsageError ? error.message : `Loading this file threw ${kind}${messageOf(error)}`;
  // Compiling keeps lines where they were, but not columns.
  const position = frame && { line: Number(frame.line) };
  return new FileError(frame ? shown(frame.file) : name, problem, position, { cause: error });
}

/** Says why the module `name` did not load, at the line in the user's own files that is nearest to the cause. */
export function explainLoadFailure(error: unknown, name: string, userFiles: ReadonlySet<string>): FileError {
  if (error instanceof FileError) return error;
  const message = stripVTControlCharacters(messageOf(error));

  const [, problem, file, line, column] = COMPILE_ERROR.exec(message) ?? [];
  if (problem !== undefined && file !== undefined) {
    const [sentence = ''] = problem.replace(`${file}: `, '').split('\n');
    const position = line === '0' ? {} : { line: Number(line), column: Number(column) + 1 };
    return new FileError(shown(file), `Syntax error: ${sentence.trim()}`, position, { cause: error });
  }

  const missing = MISSING_MODULE.exec(message)?.[1];
  const importer = IMPORTER.exec(message)?.[1];
  if (missing !== undefined && importer !== undefined) return missingImport(missing, toPath(importer), error);
  return thrownWhileLoading(error, name, userFiles);
}
