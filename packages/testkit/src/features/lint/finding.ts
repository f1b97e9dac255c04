import type { RuleName, Severity } from './rule-list.ts';

/** Keys and indexes that lead from a pipeline to a value. */
export type Path = readonly (string | number)[];

/** What a rule found, and where in the pipeline. */
export interface Flaw {
  readonly rule: RuleName;
  readonly path: Path;
  readonly message: string;
  /** In place of the rule's own, where the rule cannot be sure. */
  readonly severity?: Severity;
}

export interface FilePlace {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A flaw with its place in a file. */
export interface Finding extends FilePlace {
  readonly rule: RuleName;
  readonly severity: Severity;
  readonly message: string;
}
