import { UsageError } from '@org/core/basics';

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
