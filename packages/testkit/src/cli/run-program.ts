import { type Command, CommanderError } from 'commander';
import { printError, reportError } from './errors.ts';
import { EXIT, raiseExitStatus } from './exit-status.ts';
import { flushOutput, tolerateClosedPipes } from './output.ts';
import { createProgram } from './program.ts';
import { reportStrayErrors } from './stray-errors.ts';
import { tellWatcher } from './watch/tell-watcher.ts';

function reportStall(): void {
  printError('A file or a hook awaits a promise that nothing will ever settle.');
  raiseExitStatus(EXIT.badInput);
}

/** Code that calls `process.exit(0)` would otherwise make a build pass with its runs not done. */
function reportEarlyExit(status: number): void {
  if (status !== EXIT.ok) return;
  printError('A file or a task called process.exit() before the command was done. Return a result or throw instead.');
  process.exitCode = EXIT.badInput;
}

/** Runs the command that the process's arguments name, and ends the process. */
export async function runProgram(commands: readonly (() => Command)[]): Promise<never> {
  tolerateClosedPipes((error) => {
    printError(`Cannot write the output: ${error.message}`);
    raiseExitStatus(EXIT.badInput);
  });
  reportStrayErrors();
  process.once('beforeExit', reportStall).once('exit', reportEarlyExit);

  try {
    await createProgram(commands).parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) raiseExitStatus(error.exitCode === 0 ? EXIT.ok : EXIT.badInput);
    else await reportError(error);
  }

  // Node reports an unhandled rejection only once the current turn of the event loop is over.
  await new Promise((resolve) => setImmediate(resolve));
  await tellWatcher();
  await flushOutput();
  // A stage may have left a timer or a socket, which would keep the process alive.
  process.off('exit', reportEarlyExit);
  process.exit();
}
