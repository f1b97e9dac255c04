import { statSync } from 'node:fs';
import type { Values } from '@org/stage-kit';
import { isModuleName } from '@org/stage-kit/loader';
import { type Item, type KnownItem, readContents, readItems, templateFor } from '../../documents/index.ts';
import type { Run } from '../../harness/run.ts';
import { shownPath } from '../find-files.ts';
import type { Job } from '../jobs/job.ts';

/** A line of a user's file. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** Finds a stage, or a value in its context, in the file that it came from. */
export type PlaceFinder = (stageId: string, path: readonly (string | number)[]) => Place | undefined;

export function showPlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}:${line}`;
}

function readPipeline({ scenario: { run, pipeline } }: Job): KnownItem | undefined {
  if (typeof run !== 'string' || isModuleName(run) || !statSync(run, { throwIfNoEntry: false })?.isFile())
    return undefined;
  const contents = readContents(run);
  const items = contents.kind === 'data' ? contents.items : [];
  return items.find(({ data }) => pipeline === undefined || data.name === pipeline || data.id === pipeline);
}

type StageFinder = (path: readonly (string | number)[]) => Place;

function stagesIn(item: Item, file: string, ...root: string[]): [string, StageFinder][] {
  const stages = root.reduce<unknown>((holder, key) => (holder as Values | undefined)?.[key], item.data) ?? [];
  return (stages as Values[]).map(({ refId }, index) => [
    String(refId),
    (path) => ({ file, line: item.locate([...root, index, ...path]).line }),
  ]);
}

function templateStages(config: Item, { scenario: { template = [] } }: Job): [string, StageFinder][] {
  const sources: unknown[] = [template].flat();
  if (!sources.every((source) => typeof source === 'string')) return [];
  const used = templateFor(
    config,
    sources.flatMap((file) => readItems(file, 'template')),
  );
  return stagesIn(used, shownPath(used.file), 'pipeline', 'stages');
}

/** By refId. A stage of a template's config takes the place of the template's. */
function writtenStages(job: Job): Map<string, StageFinder> {
  const item = readPipeline(job);
  if (item === undefined) return new Map();
  const inherited = item.kind === 'templateConfig' ? templateStages(item, job) : [];
  return new Map([...inherited, ...stagesIn(item, job.file, 'stages')]);
}

function createFinder(job: Job, run: Run): PlaceFinder {
  const written = writtenStages(job);
  const refIds = new Map(run.execution.stages.map(({ id, refId }) => [id, refId]));
  const { origin, context = {} } = job.scenario;
  return (stageId, path) => {
    const find = written.get(refIds.get(stageId) ?? '');
    if (find) return find(path);
    if (!origin || !Object.hasOwn(context, path[0] ?? '')) return undefined;
    return { file: shownPath(origin.file), line: origin.locate(['context', ...path]).line };
  };
}

/** Reads nothing until a place is asked for, which in a clean run is never. */
export function placesIn(job: Job, run: Run): PlaceFinder {
  let finder: PlaceFinder | undefined;
  return (stageId, path) => (finder ??= createFinder(job, run))(stageId, path);
}
