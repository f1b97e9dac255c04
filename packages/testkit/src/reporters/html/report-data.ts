import { parseJson, toPlain } from '@org/expression';
import type { Execution, ExecutionStatus, StageExecution } from '@org/stage-kit';

/** All that the page shows. It is written into the page as JSON. Times are milliseconds since 1970. */
export interface ReportData {
  title: string;
  runs: RunData[];
  findings: FindingData[];
}

/** Something wrong with a run: a failed expectation, or a difference from a saved execution. */
export interface Problem {
  message: string;
  /** Lines that start with `- ` (expected), `+ ` (actual) or two spaces. */
  diff?: string;
  file?: string;
  line?: number;
}

export interface RunData {
  name: string;
  /** Whether it went as expected. A saved execution has no expectations. */
  passed?: boolean;
  problems: Problem[];
  notes: string[];
  /** Warnings that belong to no stage. */
  warnings: string[];
  /** Orca's JSON, as text, because `2.0` and longs would not survive the page's own parser. */
  execution: string;
  /** By stage id. */
  stages: Record<string, StageData>;
}

export interface FindingData {
  kind: string;
  message: string;
  story: string[];
  reproduce?: string;
  /** The index of the run that shows it. */
  run?: number;
}

/** What happened in a stage, beyond what its entry in the execution holds. */
export interface StageData {
  stubbed: boolean;
  /** Why it failed, stopped, was skipped or never started. */
  reason?: string;
  /** The line in the author's code that threw. */
  site?: string;
  warnings: string[];
  tasks: TaskData[];
  requests: Folded<RequestData>;
  logs: Folded<LogData>;
  expressions: ExpressionData[];
}

export interface TaskData {
  name: string;
  status: ExecutionStatus;
  start?: number;
  end?: number;
  /** Unknown in a saved execution. */
  calls?: number;
  message?: string;
}

/** A list in which like neighbours are one entry, and of which the middle is left out if it is still too long. */
export interface Folded<Entry> {
  entries: (Entry & { times: number })[];
  omitted: number;
}

export interface RequestData {
  at: number;
  method: string;
  url: string;
  /** The reply's status, or why there was none. */
  outcome: string;
  failed: boolean;
  body?: string;
  reply?: string;
}

export interface LogData {
  at: number;
  level: string;
  message: string;
}

export interface ExpressionData {
  path?: string;
  source: string;
  /** JSON. */
  value?: string;
  failure?: string;
  origins: string[];
  atLaunch: boolean;
}

/** An execution with plain numbers, in which every stage has the fields that a saved one may lack. */
export function readExecution(json: string): Execution {
  const saved = toPlain<unknown>(parseJson(json)) as Omit<Execution, 'stages'> & { stages: Partial<StageExecution>[] };
  const stages = saved.stages.map((stage, index): StageExecution => ({
    ...stage,
    id: String(stage.id ?? stage.refId ?? index),
    refId: stage.refId ?? '',
    type: String(stage.type ?? 'unknown'),
    name: String(stage.name ?? stage.type ?? 'unnamed'),
    status: stage.status ?? 'NOT_STARTED',
    context: stage.context ?? {},
    outputs: stage.outputs ?? {},
    tasks: Array.isArray(stage.tasks) ? stage.tasks.filter(Boolean) : [],
    requisiteStageRefIds: stage.requisiteStageRefIds ?? [],
  }));
  return { ...saved, stages };
}
