import { readdirSync } from 'node:fs';
import { basename, dirname, parse } from 'node:path';
import { didYouMean, messageOf, UsageError } from '@org/core/basics';

/** A place in a file. Both numbers count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A file that cannot be used. The message is `file:line:column: problem`, with as much of the place as is known. */
export class FileError extends UsageError {
  static override readonly kind: string = 'FileError';
  readonly file: string;
  /** The message without its place. */
  readonly problem: string;
  readonly line: number | undefined;
  readonly column: number | undefined;

  constructor(file: string, problem: string, { line, column }: Partial<Position> = {}, options?: ErrorOptions) {
    const place = [file, line, column].filter((part) => part !== undefined).join(':');
    super(`${place}: ${problem}`, options);
    this.file = file;
    this.problem = problem;
    this.line = line;
    this.column = column;
  }
}

function neighboursOf(file: string): string[] {
  try {
    return readdirSync(dirname(file)).filter((name) => name !== basename(file));
  } catch {
    return [];
  }
}

/** The error for a file that is not there, with the name that was probably meant. */
export function missingFile(file: string): FileError {
  const [name, neighbours] = [basename(file), neighboursOf(file)];
  const withEnding = neighbours.find((each) => parse(each).name === name);
  return new FileError(
    file,
    `No such file.${withEnding ? ` Did you mean "${withEnding}"?` : didYouMean(name, neighbours)}`,
  );
}

/** Puts the system's refusal to read a file into words. */
export function unreadable(file: string, error: unknown): FileError {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return missingFile(file);
  if (code === 'EISDIR') return new FileError(file, 'This is a folder. Name a file in it.');
  if (code === 'EACCES' || code === 'EPERM') return new FileError(file, 'You have no permission to read this file.');
  return new FileError(file, `Cannot read this file: ${messageOf(error)}`);
}
