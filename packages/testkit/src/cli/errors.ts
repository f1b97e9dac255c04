import { colorsFor } from './colors.ts';
import { EXIT, raiseExitStatus } from './exit-status.ts';
import { printAside } from './output.ts';
import { printableLines } from './terminal-text.ts';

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
  const { UsageError } = await import('@org/stage-kit/loader');
  raiseExitStatus(EXIT.badInput);
  if (error instanceof UsageError || isSystemError(error)) return printError(error.message);
  printError(`testkit failed unexpectedly.\n${(error instanceof Error && error.stack) || String(error)}`);
}
