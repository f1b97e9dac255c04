import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { didYouMean, UsageError } from '@org/core/basics';
import { FileError, isModuleName } from '@org/loader';
import { isOtherToolsScenario } from '../documents/file-kinds.ts';
import {
  FileTally,
  findFiles,
  type Found,
  type FoundFile,
  isDataName,
  isSourceName,
  readFound,
  readLoosely,
} from '../documents/find-files.ts';
import { schemaProblem, templateFor } from '../documents/find-template.ts';
import { errorAt, isScenarioFileName, type Item, type KnownItem, readContents } from '../documents/read-contents.ts';
import { shownPath } from '../terminal/text.ts';
import { applyFlags } from './apply-flags.ts';
import type { Job, JobFlags } from './job.ts';
import { findSkippedScenarios, loadScenarios, scenariosFor } from './load-scenarios.ts';
import { subjectBeside } from './scenario-files.ts';
import type { LoadedScenario } from './scenario.ts';

const OUR_CODE = /@org\/(stage-kit|testkit)|\bdefineStage\(/;
const STAGE_CODE = /@org\/stage-kit|\bdefineStage\(/;
const DEFAULT_EXPORT = /\bexport\s+default\b|\bas\s+default\b/;

/** Whether a file's name or folder says that it holds scenarios. */
function holdsScenarios(file: string): boolean {
  return isScenarioFileName(file) || subjectBeside(file) !== undefined;
}

/** Loading code runs it, so a search judges it by its text, and loads only a stage, a plugin or their scenarios. */
function isOurCode(file: string): boolean {
  const text = readLoosely(file);
  if (!holdsScenarios(file)) return STAGE_CODE.test(text) && DEFAULT_EXPORT.test(text);
  if (OUR_CODE.test(text)) return true;
  const subject = subjectBeside(file);
  if (subject === undefined) return DEFAULT_EXPORT.test(text) && /\brun\s*:\s*['"]/.test(text);
  return isModuleName(subject) ? STAGE_CODE.test(readLoosely(subject)) : readFound(subject).items.length > 0;
}

/** What has been learnt from the files so far. */
interface Search {
  readonly flags: JobFlags;
  /** Whether a stage or pipeline runs with the scenarios beside it. */
  readonly ownScenarios: boolean;
  readonly tally: FileTally;
  readonly configs: KnownItem[];
  readonly templates: KnownItem[];
  /** Named files of templates alone, which are of use only to a config. */
  readonly templateFiles: FileError[];
}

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

// A pipe cannot be read again.
const canReread = (file: string): boolean => statSync(file, { throwIfNoEntry: false })?.isFile() === true;

function pipelineJobs(file: string, items: readonly KnownItem[], flags: JobFlags): Job[] {
  const isFile = canReread(file);
  const uses = new Map<unknown, number>();
  for (const { data } of items) uses.set(data.name, (uses.get(data.name) ?? 0) + 1);
  return chooseItems(file, items, flags.pipeline).map((item) => {
    if (item.kind === 'execution') {
      throw errorAt(item, [], 'This is an execution, not a pipeline. To run it again, use `testkit replay`.');
    }
    if (items.length === 1) return { file, scenario: { run: isFile ? file : item.data } };
    const name = String(item.data.name);
    // A name that two pipelines share cannot pick one.
    const isUnique = uses.get(item.data.name) === 1;
    return { file, name, scenario: isFile && isUnique ? { run: file, pipeline: name } : { run: item.data } };
  });
}

/** The scenarios beside a file or, if it has none, its plain runs. */
async function withScenarios(file: string, plain: Job[], { flags, ownScenarios }: Search): Promise<Job[]> {
  const isChosen = ({ pipeline, stage }: LoadedScenario): boolean =>
    (pipeline ?? flags.pipeline) === (flags.pipeline ?? pipeline) && (stage ?? flags.stage) === (flags.stage ?? stage);
  const scenarios = ownScenarios ? (await scenariosFor(file)).filter(isChosen) : [];
  if (scenarios.length === 0) return plain;
  return scenarios.map((scenario) => scenarioJob({ pipeline: flags.pipeline, ...scenario }));
}

function itemsOf({ path, named }: FoundFile): Found {
  const contents = named ? readContents(path) : readFound(path);
  return 'items' in contents ? contents : { items: [] };
}

/** The runs that a file stands for. For a file that is skipped, any reason that the user should see. */
async function jobsInFile(file: FoundFile, search: Search): Promise<Job[] | { note?: string }> {
  const { path, named } = file;
  if (isModuleName(path) && !named && !isOurCode(path)) {
    const note = `${path}: It was not loaded, because it does not import @org/testkit or lie beside a stage or pipeline.`;
    return { note: /\.scenarios?\.\w+$/.test(path) ? note : undefined };
  }
  const isScenario = holdsScenarios(path) && (named || !isSourceName(path));
  if (isScenario && !named && !subjectBeside(path) && isOtherToolsScenario(readLoosely(path))) return {};
  if (isScenario) return (await loadScenarios(path)).map(scenarioJob);
  if (isModuleName(path)) return withScenarios(path, [{ file: path, scenario: { run: path } }], search);

  const { items, note } = itemsOf(file);
  const [first] = items;
  if (first === undefined || (first.kind === 'execution' && !named)) return { note };
  if (first.kind === 'scenario') return (await loadScenarios(path)).map(scenarioJob);
  search.configs.push(...items.filter(({ kind }) => kind === 'templateConfig'));
  search.templates.push(...items.filter(({ kind }) => kind === 'template'));
  const runnable = items.filter(({ kind }) => kind !== 'template');
  if (runnable.length > 0) return withScenarios(path, pipelineJobs(path, runnable, search.flags), search);

  const problem = schemaProblem(first);
  if (problem && !named) return { note: `${path}: ${problem}` };
  if (problem) throw errorAt(first, ['schema'], problem);
  if (named) search.templateFiles.push(errorAt(first, [], 'This is a template. Run a config that uses it.'));
  return [];
}

/** A run finds the template beside its config by itself. One that lies elsewhere, or came from a pipe, is given to it. */
function withTemplate(job: Job, { configs, templates, flags }: Search): Job {
  const { run, pipeline, template } = job.scenario;
  if (template !== undefined || flags.template !== undefined || templates.length === 0) return job;
  const isItsFile = (file: string): boolean => typeof run === 'string' && resolve(run) === resolve(file);
  const config = configs.find(
    ({ file, data }) => data === run || (isItsFile(file) && [undefined, data.name, data.id].includes(pipeline)),
  );
  if (config === undefined) return job;
  const find = (found: readonly KnownItem[]): Item | undefined => {
    try {
      return templateFor(config, [], found);
    } catch (error) {
      if (error instanceof FileError) return undefined;
      throw error;
    }
  };
  const used = typeof run === 'string' && find([]) ? undefined : find(templates);
  if (used === undefined) return job;
  return { ...job, scenario: { ...job.scenario, template: [canReread(used.file) ? used.file : used.data] } };
}

/** Receives a file that cannot be run, so that the others still can. */
type OnFileError = (file: string, error: unknown) => void;

const isSearched = (name: string): boolean => isDataName(name) || /\.m?[jt]s$/.test(name);
const SCENARIO_FILE = /\.(jsonc?|ya?ml|[cm]?[jt]s)$/i;

const rethrow: OnFileError = (_file, error) => {
  throw error;
};

/** A folder leads to a scenario twice: as a file, and as what lies beside a stage or pipeline. */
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
export async function findJobs(
  args: readonly string[],
  flags: JobFlags,
  onError = rethrow,
  tally = new FileTally(),
): Promise<Job[]> {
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
        tally.refuse(fileOf(item));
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
  const search: Search = { flags, ownScenarios, tally, configs: [], templates: [], templateFiles: [] };
  const found = await gather(
    await findFiles(args, isSearched),
    ({ path }) => path,
    async (file) => {
      const jobs = await jobsInFile(file, search);
      if (Array.isArray(jobs)) tally.check(file.path);
      else tally.skip(jobs.note);
      const [first, ...others] = Array.isArray(jobs) ? jobs : [];
      if (first === undefined) return [];
      const skipped = ownScenarios ? await findSkippedScenarios(file.path, holdsScenarios(file.path)) : [];
      // A file that is named as well is run.
      return [
        { ...first, skipped: skipped.filter((text) => !args.some((arg) => text.startsWith(`${arg} looks`))) },
        ...others,
      ];
    },
  );
  const unused = search.configs.length === 0 ? search.templateFiles : [];
  await gather(
    unused,
    ({ file }) => file,
    (error) => Promise.reject(error),
  );
  if (found.length === 0 && failed) return [];
  if (found.length === 0)
    throw tally.nothingFound(`Found no stage, pipeline or scenario in ${args.map((each) => `"${each}"`).join(', ')}.`);

  const given = await gather(scenarioFiles, String, async (file) => (await loadScenarios(file)).map(scenarioJob));
  if (given.length === 0 && scenarioFiles.length > 0) return [];
  const jobs = pickByName(withoutRepeats(pairUp(found, given)), names);
  return gather(
    jobs,
    ({ file }) => file,
    (job) => completeJob(withTemplate(job, search), flags),
  );
}
