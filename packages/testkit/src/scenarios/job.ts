import { stringifyJson } from '@org/expression';
import { isCode } from './run-scenario.ts';
import type { Scenario } from './scenario.ts';

/** A `key=value` flag. The value is text, and may hold further `=` signs. */
export type Assignment = readonly [key: string, value: string];

/** The flags that load and configure plugins. */
export interface PluginFlags {
  readonly plugin?: readonly string[];
  readonly config?: readonly string[];
  readonly configSet?: readonly string[];
}

/** The flags that say what to run and with what. `run`, `check` and `replay` share them. */
export interface JobFlags extends PluginFlags {
  readonly set?: readonly Assignment[];
  readonly context?: string;
  readonly param?: readonly Assignment[];
  readonly trigger?: string;
  readonly stage?: string;
  readonly pipeline?: string;
  readonly template?: readonly string[];
  readonly scenario?: readonly string[];
  /** `false` with `--no-scenarios`. */
  readonly scenarios?: boolean;
  readonly judge?: readonly Assignment[];
  readonly reject?: readonly string[];
  readonly fail?: readonly string[];
  readonly orcaConfig?: string;
  readonly allowNet?: readonly string[];
  readonly seed?: number;
}

/** One run that a command line asks for. */
export interface Job {
  /** The stage, plugin or pipeline, as the user would name it. For one written inside a scenario, the scenario's file. */
  readonly file: string;
  /** The name of the scenario, or of one pipeline of a list. */
  readonly name?: string;
  readonly scenario: Scenario;
  /** Messages about scenarios that were found beside it and are not run. */
  readonly skipped?: readonly string[];
}

export function titleOf({ file, name }: Pick<Job, 'file' | 'name'>): string {
  return name === undefined ? file : `${file} › ${name}`;
}

/** One stage or pipeline, with all that runs it. */
export interface JobGroup<Item extends Job = Job> {
  readonly title: string;
  readonly kind: 'stage' | 'pipeline';
  readonly jobs: [Item, ...Item[]];
}

/** Groups jobs by what they run, in the order in which each first appears. */
export function groupJobs<Item extends Job>(jobs: readonly Item[]): JobGroup<Item>[] {
  const groups = new Map<string, JobGroup<Item>>();
  for (const job of jobs) {
    const { run = '', stage, pipeline, origin } = job.scenario;
    const kind = isCode(run) ? 'stage' : 'pipeline';
    const inline = kind === 'pipeline' && typeof run === 'object' ? stringifyJson(run) : undefined;
    const key = JSON.stringify([job.file, stage, pipeline, inline]);
    const title = titleOf({ file: job.file, name: origin && !inline ? (stage ?? pipeline) : job.name });
    if (!groups.get(key)?.jobs.push(job)) groups.set(key, { title, kind, jobs: [job] });
  }
  return [...groups.values()];
}
