import type { Scenario } from '../../scenarios/scenario.ts';

/** One run that a command line asks for. */
export interface Job {
  /** The stage, plugin or pipeline, as the user would name it. For one written inside a scenario, the scenario's file. */
  readonly file: string;
  /** The name of the scenario, or of one pipeline of a list. */
  readonly name?: string;
  readonly scenario: Scenario;
}

export function titleOf({ file, name }: Pick<Job, 'file' | 'name'>): string {
  return name === undefined ? file : `${file} › ${name}`;
}
