import { statSync } from 'node:fs';
import { isModuleName } from '@org/stage-kit/loader';
import { type KnownItem, readContents } from '../../documents/index.ts';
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

function createFinder(job: Job, run: Run): PlaceFinder {
  const item = readPipeline(job);
  const written = (item?.data.stages ?? []) as { refId?: unknown }[];
  const indexes = new Map(written.map((stage, index) => [stage.refId, index]));
  const refIds = new Map(run.execution.stages.map(({ id, refId }) => [id, refId]));
  const { origin, context = {} } = job.scenario;
  return (stageId, path) => {
    const index = refIds.has(stageId) ? indexes.get(refIds.get(stageId)) : undefined;
    if (item && index !== undefined) return { file: job.file, line: item.locate(['stages', index, ...path]).line };
    if (!origin || !Object.hasOwn(context, path[0] ?? '')) return undefined;
    return { file: shownPath(origin.file), line: origin.locate(['context', ...path]).line };
  };
}

/** Reads nothing until a place is asked for, which in a clean run is never. */
export function placesIn(job: Job, run: Run): PlaceFinder {
  let finder: PlaceFinder | undefined;
  return (stageId, path) => (finder ??= createFinder(job, run))(stageId, path);
}
