import { FileError, isModuleName, readDocument } from '@org/stage-kit/loader';
import { loadUserModule } from '../documents/index.ts';
import { watchClients } from '../http/watch-clients.ts';
import { expandScenarios } from './expand-scenarios.ts';
import { locateInCode } from './locate-in-code.ts';
import { scenarioData } from './scenario-data.ts';
import { scenarioFilesBeside, subjectBeside } from './scenario-files.ts';
import type { LoadedScenario } from './scenario.ts';

function loadCode(file: string): ReturnType<typeof loadUserModule> {
  // A module may keep `fetch` or `request` in a constant as it loads.
  watchClients();
  return loadUserModule(file);
}

function fromCode(file: string, data: unknown, subject: string | undefined): LoadedScenario[] {
  return expandScenarios({ file, data, locate: (path) => locateInCode(file, data, path) }, subject);
}

async function readScenarios(file: string, subject: string | undefined): Promise<LoadedScenario[]> {
  if (!isModuleName(file)) {
    const document = readDocument(file);
    return expandScenarios({ file, data: scenarioData(document), locate: document.locate }, subject);
  }
  const exports = await loadCode(file);
  const data = exports.scenarios ?? exports.default;
  if (data !== undefined) return fromCode(file, data, subject);
  throw new FileError(file, 'The file exports no scenarios. Write `export default defineScenarios([…])`.');
}

/**
 * Reads a file of scenarios in YAML, JSON or TypeScript. A mistake in it rejects with its line.
 *
 * @example
 * test.each(await loadScenarios('deploy.scenarios.yml'))('$name', async (scenario) => {
 *   expect(await runScenario(scenario)).toPass();
 * });
 */
export function loadScenarios(file: string): Promise<LoadedScenario[]> {
  return readScenarios(file, subjectBeside(file));
}

/** The scenarios that a stage or pipeline file exports, and then those saved beside it. */
export async function scenariosFor(file: string): Promise<LoadedScenario[]> {
  const exported = isModuleName(file) ? (await loadCode(file)).scenarios : undefined;
  const scenarios = exported === undefined ? [] : fromCode(file, exported, file);
  for (const each of scenarioFilesBeside(file)) scenarios.push(...(await readScenarios(each, file)));
  return scenarios;
}
