import { EXIT, printError, raiseExitStatus } from './output.ts';

const MAX_FRAMES = 3;
const FOREIGN_FRAME =
  /node:|[\\/](node_modules|dist)[\\/]|[\\/]packages[\\/](core|stage-kit|engine|loader|testkit)[\\/]/;

const unclaimed: string[] = [];

function report(what: string, error: unknown): void {
  const frames = (error instanceof Error ? (error.stack ?? '') : '')
    .split('\n')
    .filter((line) => /^\s+at .*:\d+/.test(line) && !FOREIGN_FRAME.test(line))
    .slice(0, MAX_FRAMES);
  const message = `${what}: ${error instanceof Error ? error.message : String(error)}`;
  const advice = 'Await the work that a task starts, so that its failure becomes the failure of the task.';
  printError([message, ...frames, advice].join('\n'));
  unclaimed.push(message);
  raiseExitStatus(EXIT.failed);
}

/** An error that escapes from a stage's timer or unawaited promise fails the command, but does not cut it short. */
export function reportStrayErrors(): void {
  process.on('unhandledRejection', (error) => report('A promise that nothing awaited was rejected', error));
  process.on('uncaughtException', (error) => report('An error was thrown outside any task', error));
}

/** The stray errors since this was last called, so that the run which was going can fail in every report. */
export function takeStrayErrors(): string[] {
  return unclaimed.splice(0);
}
