import { isModuleName, readText } from '@org/stage-kit/loader';
import { isScenarioFileName } from '../../documents/index.ts';
import { subjectBeside } from '../../scenarios/scenario-files.ts';

const OUR_CODE = /\bdefine(Stage|Plugin)\b|@org\/stage-kit/;
const DEFAULT_EXPORT = /\bexport\s+default\b|\bas\s+default\b/;
const OUR_DATA = /(^|[\s{,])["']?(stages|scenarios|expect|schema)["']?\s*:/;

/** Whether a file's name or folder says that it holds scenarios. */
export function holdsScenarios(file: string): boolean {
  return isScenarioFileName(file) || subjectBeside(file) !== undefined;
}

/**
 * Whether a file that a search found may be a stage, a pipeline or a scenario, by its text alone. Other code is never
 * run, and other data is not blamed for being broken.
 */
export function isWorthReading(file: string): boolean {
  if (holdsScenarios(file)) return true;
  const text = readText(file);
  return isModuleName(file) ? OUR_CODE.test(text) && DEFAULT_EXPORT.test(text) : OUR_DATA.test(text);
}
