import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { didYouMean, UsageError } from '@org/core/basics';
import { FileError, isModuleName, readText } from '@org/loader';
import { findFiles, type FoundFile } from '../documents/find-files.ts';
import { isScenarioFileName, type KnownItem, readContents, UnknownContentsError } from '../documents/read-contents.ts';
import { shownPath } from '../terminal/text.ts';
import { applyFlags } from './apply-flags.ts';
import type { Job, JobFlags } from './job.ts';
import { findSkippedScenarios, loadScenarios, scenariosFor } from './load-scenarios.ts';
import { subjectBeside } from './scenario-files.ts';
import type { LoadedScenario } from './scenario.ts';

const OUR_CODE = /\bdefine(Stage|Plugin)\b|@org\/stage-kit/;
const DEFAULT_EXPORT = /\bexport\s+default\b|\bas\s+default\b/;
const OUR_DATA = /(^|[\s{,])["']?(stages|scenarios|expect|schema)["']?\s*:/;

/** Whether a file's name or folder says that it holds scenarios. */
function holdsScenarios(file: string): boolean {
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

const NOT_RUNNABLE: Partial<Record<KnownItem['kind'], string>> = {
  execution: 'This is an execution, not a pipeline. To run it again, use `testkit replay`.',
  template: 'This is a template. Run a config that uses it: `testkit run CONFIG --template FILE`.',
};

function scenarioJob(scenario: LoadedScenario): Job {
  const file = shownPath(typeof scenario.run === 'string' ? scenario.run : scenario.origin.file);
  return { file, name: scenario.name, scenario };
}

function chooseItems(file: string, items: readonly KnownItem[], wanted: string | undefined): readonly KnownItem[] {
  if (wanted === undefined) return items;
  const chosen = items.filter(({ data }) => data.name === wanted || data.id === wanted);
  if (chosen.length > 0) return chosen;
  const names = items.map(({ data }) => String(data.name));
  const hint = didYouMean(wanted, names) || ` It has ${names.map((name) => `"${name}"`).join(', ')}.`;
  throw new FileError(file, `The file has no pipeline "${wanted}".${hint}`);
}

function pipelineJobs(file: string, items: readonly KnownItem[], flags: JobFlags): Job[] {
  // A pipe cannot be read again, and a name that two pipelines share cannot pick one.
  const canReread = statSync(file, { throwIfNoEntry: false })?.isFile();
  return chooseItems(file, items, flags.pipeline).map((item) => {
    const problem = NOT_RUNNABLE[item.kind];
    if (problem) throw new UnknownContentsError(file, problem, item.locate([]));
    if (items.length === 1) return { file, scenario: { run: canReread ? file : item.data } };
    const name = String(item.data.name);
    const isUnique = items.every((other) => other === item || other.data.name !== item.data.name);
    return { file, name, scenario: canReread && isUnique ? { run: file, pipeline: name } : { run: item.data } };
  });
}

async function readJobs(file: string, flags: JobFlags, ownScenarios: boolean): Promise<Job[]> {
  if (holdsScenarios(file)) return (await loadScenarios(file)).map(scenarioJob);
  const contents = readContents(file);
  const items = contents.kind === 'data' ? contents.items : [];
  if (items[0]?.kind === 'scenario') return (await loadScenarios(file)).map(scenarioJob);

  const plain = isModuleName(file) ? [{ file, scenario: { run: file } }] : pipelineJobs(file, items, flags);
  const isChosen = ({ pipeline, stage }: LoadedScenario): boolean =>
    (pipeline ?? flags.pipeline) === (flags.pipeline ?? pipeline) && (stage ?? flags.stage) === (flags.stage ?? stage);
  const scenarios = ownScenarios ? (await scenariosFor(file)).filter(isChosen) : [];
  if (scenarios.length === 0) return plain;
  return scenarios.map((scenario) => scenarioJob({ pipeline: flags.pipeline, ...scenario }));
}

/** The runs that a file stands for: its scenarios or, if it has none, one of each pipeline or of its stage. */
async function jobsInFile({ path, named }: FoundFile, flags: JobFlags, ownScenarios: boolean): Promise<Job[]> {
  try {
    return named || isWorthReading(path) ? await readJobs(path, flags, ownScenarios) : [];
  } catch (error) {
    if (!named && error instanceof UnknownContentsError) return [];
    throw error;
  }
}

/** Told of a file that cannot be run, so that the others still can. */
type OnFileError = (file: string, error: unknown) => void;

const IN_FOLDERS = '**/*.{json,jsonc,yml,yaml,ts,mts,js,mjs}';
const SCENARIO_FILE = /\.(jsonc?|ya?ml|[cm]?[jt]s)$/i;

const rethrow: OnFileError = (_file, error) => {
  throw error;
};

/** A folder gives a scenario twice: as a file, and as what lies beside a stage or pipeline. */
function withoutRepeats(jobs: readonly Job[]): Job[] {
  const seen = new Set<string>();
  return jobs.filter(({ name, scenario: { origin } }) => {
    const key = origin && JSON.stringify([resolve(origin.file), name]);
    return key === undefined || (!seen.has(key) && seen.add(key));
  });
}

/** Scenarios that say nothing of what to run, or that `--scenario` gave, go with the stage or pipeline that is named. */
function pairUp(jobs: readonly Job[], given: readonly Job[]): Job[] {
  const loose = [...given, ...jobs.filter(({ scenario }) => scenario.run === undefined)];
  const subjects = jobs.filter(({ scenario }) => scenario.run !== undefined);
  const [subject] = subjects;
  if (loose.length === 0 || !subject || subjects.some(({ file }) => file !== subject.file)) return [...jobs, ...given];
  const { run, pipeline } = subject.scenario;
  const chosen = subjects.length === 1 ? pipeline : undefined;
  const paired = loose.map((job) => ({
    ...job,
    file: subject.file,
    scenario: { pipeline: chosen, ...job.scenario, run },
  }));
  return [...subjects.filter(({ scenario }) => scenario.origin), ...paired];
}

function pickByName(jobs: readonly Job[], wanted: readonly string[]): readonly Job[] {
  const names = jobs.flatMap(({ name, scenario }) => (scenario.origin && name !== undefined ? [name] : []));
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown === undefined) return wanted.length === 0 ? jobs : jobs.filter(({ name = '' }) => wanted.includes(name));
  const listed =
    names.length === 0 ? ' None was found.' : ` There are: ${names.map((name) => `"${name}"`).join(', ')}.`;
  throw new UsageError(`No scenario is called "${unknown}".${didYouMean(unknown, names) || listed}`);
}

async function completeJob(job: Job, flags: JobFlags): Promise<Job> {
  if (job.scenario.run !== undefined) return { ...job, scenario: await applyFlags(job, flags) };
  const advice = `Add "run: FILE" to it, or use \`testkit run FILE --scenario ${job.file}\`.`;
  throw new FileError(
    job.file,
    `The scenario "${job.name}" does not say what to run. ${advice}`,
    job.scenario.origin?.locate([]),
  );
}

/** The runs that files, folders, patterns and flags ask for. Without `onError`, the first bad file ends the search. */
export async function findJobs(args: readonly string[], flags: JobFlags, onError = rethrow): Promise<Job[]> {
  let failed = false;
  async function gather<Item>(
    items: readonly Item[],
    fileOf: (item: Item) => string,
    work: (item: Item) => Promise<Job | Job[]>,
  ): Promise<Job[]> {
    const jobs: (Job | Job[])[] = [];
    for (const item of items) {
      try {
        jobs.push(await work(item));
      } catch (error) {
        failed = true;
        onError(fileOf(item), error);
      }
    }
    return jobs.flat();
  }

  const scenarioFiles = (flags.scenario ?? []).filter(
    (each) => SCENARIO_FILE.test(each) || (existsSync(each) && each.includes('/')),
  );
  const names = (flags.scenario ?? []).filter((each) => !scenarioFiles.includes(each));
  const ownScenarios = flags.scenarios !== false && scenarioFiles.length === 0;
  const found = await gather(
    await findFiles(args, IN_FOLDERS),
    ({ path }) => path,
    async (file) => {
      const [first, ...others] = await jobsInFile(file, flags, ownScenarios);
      if (first === undefined) return [];
      const skipped = ownScenarios ? await findSkippedScenarios(file.path, holdsScenarios(file.path)) : [];
      // A file that is named as well is run.
      return [
        { ...first, skipped: skipped.filter((text) => !args.some((arg) => text.startsWith(`${arg} looks`))) },
        ...others,
      ];
    },
  );
  if (found.length === 0 && failed) return [];
  if (found.length === 0) throw new UsageError(`Found no stage, pipeline or scenario in ${args.join(', ')}.`);

  const given = await gather(scenarioFiles, String, async (file) => (await loadScenarios(file)).map(scenarioJob));
  if (given.length === 0 && scenarioFiles.length > 0) return [];
  const jobs = pickByName(withoutRepeats(pairUp(found, given)), names);
  return gather(
    jobs,
    ({ file }) => file,
    (job) => completeJob(job, flags),
  );
}
