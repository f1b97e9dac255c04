import { statSync } from 'node:fs';
import { didYouMean, FileError, isModuleName } from '@org/stage-kit/loader';
import { type KnownItem, readContents, UnknownContentsError } from '../../documents/index.ts';
import { loadScenarios, scenariosFor } from '../../scenarios/load-scenarios.ts';
import type { LoadedScenario } from '../../scenarios/scenario.ts';
import { type FoundFile, shownPath } from '../find-files.ts';
import type { SubjectFlags } from '../flags.ts';
import type { Job } from './job.ts';
import { holdsScenarios, isWorthReading } from './worth-reading.ts';

const NOT_RUNNABLE: Partial<Record<KnownItem['kind'], string>> = {
  execution: 'This is an execution, not a pipeline. To run it again, use `testkit replay`.',
  template: 'This is a template. Run a config that uses it: `testkit run CONFIG --template FILE`.',
};

export function scenarioJob(scenario: LoadedScenario): Job {
  const file = shownPath(typeof scenario.run === 'string' ? scenario.run : scenario.origin.file);
  return { file, name: scenario.name, scenario };
}

function choose(file: string, items: readonly KnownItem[], wanted: string | undefined): readonly KnownItem[] {
  if (wanted === undefined) return items;
  const chosen = items.filter(({ data }) => data.name === wanted || data.id === wanted);
  if (chosen.length > 0) return chosen;
  const names = items.map(({ data }) => String(data.name));
  const hint = didYouMean(wanted, names) || ` It has ${names.map((name) => `"${name}"`).join(', ')}.`;
  throw new FileError(file, `The file has no pipeline "${wanted}".${hint}`);
}

function pipelineJobs(file: string, items: readonly KnownItem[], flags: SubjectFlags): Job[] {
  // A pipe cannot be read again, and a name that two pipelines share cannot pick one.
  const canReread = statSync(file, { throwIfNoEntry: false })?.isFile();
  return choose(file, items, flags.pipeline).map((item) => {
    const problem = NOT_RUNNABLE[item.kind];
    if (problem) throw new UnknownContentsError(file, problem, item.locate([]));
    if (items.length === 1) return { file, scenario: { run: canReread ? file : item.data } };
    const name = String(item.data.name);
    const isUnique = items.every((other) => other === item || other.data.name !== item.data.name);
    return { file, name, scenario: canReread && isUnique ? { run: file, pipeline: name } : { run: item.data } };
  });
}

async function readJobs(file: string, flags: SubjectFlags, ownScenarios: boolean): Promise<Job[]> {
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
export async function jobsInFile(
  { path, named }: FoundFile,
  flags: SubjectFlags,
  ownScenarios: boolean,
): Promise<Job[]> {
  try {
    return named || isWorthReading(path) ? await readJobs(path, flags, ownScenarios) : [];
  } catch (error) {
    if (!named && error instanceof UnknownContentsError) return [];
    throw error;
  }
}
