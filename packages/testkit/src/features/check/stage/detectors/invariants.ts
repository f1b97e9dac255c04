import { messageOf } from '@org/stage-kit/runtime';
import type { StageRun } from '../../../../runtime/run.ts';
import type { Invariant } from '../../check-options.ts';
import type { Trial } from '../trials/trial.ts';
import type { Suspicion } from './suspicion.ts';

/** Holds a trial's run to the author's own rules. */
export async function brokenInvariants(
  trial: Trial,
  invariants: Readonly<Record<string, Invariant>>,
): Promise<Suspicion[]> {
  const found: Suspicion[] = [];
  for (const [name, invariant] of trial.endless ? [] : Object.entries(invariants)) {
    const broken = { kind: 'invariant', subject: name, message: `The invariant "${name}" does not hold` } as const;
    try {
      if ((await invariant(trial.session.snapshot() as StageRun)) === false)
        found.push({ ...broken, message: `${broken.message}.` });
    } catch (error) {
      found.push({ ...broken, message: `${broken.message}: ${messageOf(error)}` });
    }
  }
  return found;
}
