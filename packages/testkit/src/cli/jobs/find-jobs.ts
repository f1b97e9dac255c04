import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { didYouMean, FileError, UsageError } from '@org/stage-kit/loader';
import { loadScenarios } from '../../scenarios/load-scenarios.ts';
import { findFiles } from '../find-files.ts';
import type { SubjectFlags } from '../flags.ts';
import { applyFlags } from './apply-flags.ts';
import type { Job } from './job.ts';
import { jobsInFile, scenarioJob } from './jobs-in-file.ts';

/** Told of a file that cannot be run, so that the others still can. */
export type OnFileError = (file: string, error: unknown) => void;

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

async function complete(job: Job, flags: SubjectFlags): Promise<Job> {
  if (job.scenario.run !== undefined) return { ...job, scenario: await applyFlags(job, flags) };
  const advice = `Add "run: FILE" to it, or use \`testkit run FILE --scenario ${job.file}\`.`;
  throw new FileError(
    job.file,
    `The scenario "${job.name}" does not say what to run. ${advice}`,
    job.scenario.origin?.locate([]),
  );
}

/** The runs that files, folders, patterns and flags ask for. Without `onError`, the first bad file ends the search. */
export async function findJobs(args: readonly string[], flags: SubjectFlags, onError = rethrow): Promise<Job[]> {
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
    (file) => jobsInFile(file, flags, ownScenarios),
  );
  if (found.length === 0 && failed) return [];
  if (found.length === 0) throw new UsageError(`Found no stage, pipeline or scenario in ${args.join(', ')}.`);

  const given = await gather(scenarioFiles, String, async (file) => (await loadScenarios(file)).map(scenarioJob));
  if (given.length === 0 && scenarioFiles.length > 0) return [];
  const jobs = pickByName(withoutRepeats(pairUp(found, given)), names);
  return gather(
    jobs,
    ({ file }) => file,
    (job) => complete(job, flags),
  );
}
