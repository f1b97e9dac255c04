import { FileError } from '@org/stage-kit/loader';
import { SetupError } from '../harness/setup-error.ts';
import type { ScenarioOrigin } from './scenario.ts';

/** Gives a mistake in a scenario's keys its file and line. */
export function placeError(error: unknown, origin: ScenarioOrigin | undefined): unknown {
  if (!(error instanceof SetupError) || origin === undefined) return error;
  return new FileError(origin.file, error.message, origin.locate(error.path));
}
