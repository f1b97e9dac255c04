import { colorsFor, printableLines } from './text.ts';

type Write = (text: string, done?: () => void) => boolean;

// Taken before any of the user's code can replace them.
const writeOut: Write = process.stdout.write.bind(process.stdout);
const writeErr: Write = (text, done) => process.stderr.write(text, done);

/** Writes a line to standard output. Users' text in it must have passed through `printable`, unless it is JSON. */
export function print(line = ''): void {
  if (process.stdout.writable) writeOut(`${line}\n`);
}

/** Writes a line to standard error. */
export function printAside(line = ''): void {
  if (process.stderr.writable) writeErr(`${line}\n`);
}

/** From now on only {@link print} reaches standard output. What a stage writes there goes to standard error. */
export function reserveStandardOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** Lets a command finish quietly, with its own exit status, when a reader such as `head` closes the pipe early. */
export function tolerateClosedPipes(onOtherError: (error: Error) => void): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') onOtherError(error);
  });
  process.stderr.on('error', () => undefined);
}

/** Resolves once everything printed has left the process, which for a pipe can be long after `print` returned. */
export async function flushOutput(): Promise<void> {
  if (process.stdout.writableLength > 0) await new Promise<void>((resolve) => writeOut('', resolve));
  if (process.stderr.writableLength > 0) await new Promise<void>((resolve) => writeErr('', resolve));
}

/** The exit statuses of every command. */
export const EXIT = {
  /** Everything was as expected. */
  ok: 0,
  /** A run was not as expected, or there are findings. */
  failed: 1,
  /** Bad usage or input. */
  badInput: 2,
} as const;

export type ExitStatus = (typeof EXIT)[keyof typeof EXIT];

/** Sets the process's exit status, unless it already has a worse one. */
export function raiseExitStatus(status: ExitStatus): void {
  process.exitCode = Math.max(Number(process.exitCode ?? EXIT.ok), status);
}

/** Prints an error in the one form that all commands use. */
export function printError(message: string): void {
  const { red, bold } = colorsFor(process.stderr);
  printAside(`${bold(red('error:'))} ${printableLines(message).join('\n')}`);
}

/** Prints what the user should know, though the command goes on. */
export function printWarning(message: string): void {
  const { yellow, bold } = colorsFor(process.stderr);
  printAside(`${bold(yellow('warning:'))} ${printableLines(message).join('\n')}`);
}

function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error;
}

/** Reports what stopped a command, or one of its files, and sets the exit status. Only our own bugs show a stack. */
export async function reportError(error: unknown): Promise<void> {
  const { UsageError } = await import('@org/core/basics');
  raiseExitStatus(EXIT.badInput);
  if (error instanceof UsageError || isSystemError(error)) return printError(error.message);
  printError(`testkit failed unexpectedly.\n${(error instanceof Error && error.stack) || String(error)}`);
}
