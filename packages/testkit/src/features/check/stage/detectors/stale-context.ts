import { targetOf } from '../requests.ts';
import type { Call, Trial } from '../trials/trial.ts';
import { extraRequest, type Identify, valueDifference } from './differences.ts';
import type { Suspicion } from './suspicion.ts';

function lastLife({ calls }: Trial): Call[] {
  const life = calls.at(-1)?.life;
  return calls.filter((call) => call.life === life && call.hook === 'execute');
}

function outputsOf(calls: readonly Call[]): object {
  return Object.fromEntries(calls.flatMap(({ end }) => Object.entries(end?.outputs ?? {})));
}

function findDifference(trial: Trial, clean: Trial, identify: Identify, isSteady: boolean): string | undefined {
  const [calls, cleanCalls] = [lastLife(trial), lastLife(clean)];
  const [sent, cleanSent] = [calls.flatMap((call) => call.exchanges), cleanCalls.flatMap((call) => call.exchanges)];
  const skipped = extraRequest(sent, cleanSent, identify);
  if (skipped) return `the stage leaves out a ${targetOf(skipped)} that a new run would send`;
  const added = extraRequest(cleanSent, sent, identify);
  if (added) return `the stage sends a ${targetOf(added)} that a new run would not`;
  if (trial.rejoined || clean.rejoined) return undefined;
  const [ending, cleanEnding] = [trial.endings.at(-1), clean.endings.at(-1)];
  if (ending !== cleanEnding) return `the stage ends as ${ending}, where a new run would end as ${cleanEnding}`;
  return isSteady ? valueDifference('outputs', outputsOf(cleanCalls), outputsOf(calls)) : undefined;
}

function listKeys({ staleKeys }: Trial): string {
  return staleKeys.map((key) => `context.${key}`).join(', ');
}

/** Compares a restarted stage with its twin, from whose context the restart took all that calls had stored. */
export function staleContext(trial: Trial, clean: Trial, identify: Identify, isSteady: boolean): Suspicion[] {
  const difference = findDifference(trial, clean, identify, isSteady);
  if (difference === undefined) return [];
  const message = `A restart reuses ${listKeys(trial)}: ${difference}. Orca keeps the context, so clear it in prepareForRestart.`;
  return [{ kind: 'stale-context', subject: '', message, evidence: `Because of ${listKeys(trial)}, ${difference}.` }];
}

/** Stale context that changes only how long the stage takes may be meant, as when a wait is taken up again. */
export function noteOnShortcut(trial: Trial, clean: Trial): string | undefined {
  if (trial.rejoined || lastLife(trial).length === lastLife(clean).length) return undefined;
  return `A restart keeps ${listKeys(trial)}, and so ends sooner or later than a new run. If it should not, add prepareForRestart.`;
}
