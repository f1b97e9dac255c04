import { CommanderError } from 'commander';
import {
  EXIT,
  flushOutput,
  printError,
  raiseExitStatus,
  reportError,
  tolerateClosedPipes,
} from '../terminal/output.ts';
import { mapStackTraces } from '../terminal/stack-traces.ts';
import { reportStrayErrors } from '../terminal/stray-errors.ts';
import { COMMANDS, createProgram } from './program.ts';
import { notifyWatcher } from './watch.ts';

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
async function main(): Promise<never> {
  tolerateClosedPipes((error) => {
    printError(`Cannot write the output: ${error.message}`);
    raiseExitStatus(EXIT.badInput);
  });
  mapStackTraces();
  reportStrayErrors();
  process.once('beforeExit', reportStall).once('exit', reportEarlyExit);

  try {
    await createProgram(COMMANDS).parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) raiseExitStatus(error.exitCode === 0 ? EXIT.ok : EXIT.badInput);
    else await reportError(error);
  }

  // Node reports an unhandled rejection only once the current turn of the event loop is over.
  await new Promise((resolve) => setImmediate(resolve));
  await notifyWatcher();
  await flushOutput();
  // A stage may have left a timer or a socket, which would keep the process alive.
  process.off('exit', reportEarlyExit);
  process.exit();
}

void main();
