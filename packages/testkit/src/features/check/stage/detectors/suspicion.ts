import { relative } from 'node:path';
import type { ErrorReport } from '@org/engine';
import type { FindingKind } from '../../../../scenarios/scenario.ts';
import type { Call, Trial } from '../trials/trial.ts';

/** A finding before it is shrunk and told. */
export interface Suspicion {
  readonly kind: FindingKind;
  /** Tells it from others of its kind. It is the same in each trial that shows the same flaw. */
  readonly subject: string;
  readonly message: string;
  /** The last sentence of its story. */
  readonly evidence?: string;
}

/** What the run with no fault taught. */
export interface Usual {
  readonly trial: Trial;
  /** The fingerprints of its requests. */
  readonly requests: ReadonlySet<string>;
}

export type Detector = (trial: Trial, usual: Usual) => Suspicion[];

export function describeCall({ name, hook }: Call): string {
  return hook === 'execute' ? `Task "${name}"` : `The hook ${name}`;
}

export function describeError({ message, site }: ErrorReport): string {
  return site ? `${message} (${relative('.', site.file)}:${site.line})` : message;
}
