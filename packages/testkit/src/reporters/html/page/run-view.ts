import { type JsonMap, parseJson } from '@org/expression';
import type { Execution, ExecutionStatus, StageExecution } from '@org/stage-kit';
import { readExecution, type RunData, type StageData } from '../report-data.ts';

/** Milliseconds since the run began. */
export interface Span {
  start: number;
  end: number;
}

export interface StageView extends StageExecution {
  /** The stage as Orca holds it, with `2.0` and longs intact. */
  exact: JsonMap;
  data: StageData | undefined;
  span: Span | undefined;
  parent: StageView | undefined;
  /** Its synthetic stages. */
  children: StageView[];
  upstream: StageView[];
}

/** A run with its stages linked to each other. */
export interface RunView {
  execution: Execution;
  exact: JsonMap;
  stages: StageView[];
  /** When it began, in milliseconds since 1970. */
  origin: number;
  /** From then until its end or, if it is still running, the last time that it records. */
  length: number;
}

/** The span between two times since 1970. What has not ended lasts as long as the run. */
export function spanIn(run: Pick<RunView, 'origin' | 'length'>, start?: number, end?: number): Span | undefined {
  if (typeof start !== 'number') return undefined;
  const from = Math.max(0, start - run.origin);
  return { start: from, end: Math.max(from, typeof end === 'number' ? end - run.origin : run.length) };
}

function extentOf(execution: Execution): Pick<RunView, 'origin' | 'length'> {
  const times = [execution, ...execution.stages.flatMap((stage) => [stage, ...stage.tasks])]
    .flatMap(({ startTime, endTime }) => [startTime, endTime])
    .filter((time) => typeof time === 'number')
    .sort((a, b) => a - b);
  const origin = times[0] ?? 0;
  return { origin, length: (times.at(-1) ?? origin) - origin };
}

function link(stages: readonly StageView[]): void {
  const byId = new Map(stages.map((stage) => [stage.id, stage]));
  const byRefId = new Map(stages.map((stage) => [stage.refId, stage]));
  const isAbove = (stage: StageView, other?: StageView): boolean =>
    other !== undefined && (other === stage || isAbove(stage, other.parent));
  for (const stage of stages) {
    const parent = stage.parentStageId === undefined ? undefined : byId.get(stage.parentStageId);
    stage.parent = isAbove(stage, parent) ? undefined : parent;
    stage.parent?.children.push(stage);
    stage.upstream = [...new Set(stage.requisiteStageRefIds)].flatMap((refId) => byRefId.get(refId) ?? []);
  }
}

export function viewOf(data: RunData): RunView {
  const execution = readExecution(data.execution);
  const exact = parseJson(data.execution) as JsonMap;
  const extent = extentOf(execution);
  const stages = execution.stages.map((stage, index): StageView => ({
    ...stage,
    exact: (exact.stages as JsonMap[])[index] ?? {},
    data: Object.hasOwn(data.stages, stage.id) ? data.stages[stage.id] : undefined,
    span: spanIn(extent, stage.startTime ?? stage.endTime, stage.endTime),
    parent: undefined,
    children: [],
    upstream: [],
  }));
  link(stages);
  return { execution, exact, stages, ...extent };
}

export const topOf = (stage: StageView): StageView => (stage.parent ? topOf(stage.parent) : stage);

const WORST_FIRST: readonly ExecutionStatus[] = ['TERMINAL', 'STOPPED', 'FAILED_CONTINUE', 'CANCELED'];

/** Where the worst failure began: the first stage to end so, or the synthetic stage that made it. */
export function failedStageOf(stages: readonly StageView[]): StageView | undefined {
  const worst = WORST_FIRST.find((status) => stages.some((stage) => stage.status === status));
  const [first] = stages.filter(({ status }) => status === worst).sort((a, b) => (a.endTime ?? 0) - (b.endTime ?? 0));
  return first && (failedStageOf(first.children) ?? first);
}
