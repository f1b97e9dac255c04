import { isMap } from '@org/expression';
import { type StageExecution, toMillis, type Values } from '@org/stage-kit';
import { listOf } from '../../catalogue/stage-type.ts';
import type { Simulation } from '../scheduler/simulation.ts';
import type { Judgment } from './stub-tables.ts';

/** The options that a manual judgment offers, in order. */
export function judgmentOptions(context: Values): string[] {
  return listOf(context.judgmentInputs).flatMap((option) =>
    isMap(option) && option.value != null ? [String(option.value)] : [],
  );
}

/** Text is an option, or else the decision `continue` or `stop`. */
export function toJudgment(given: Judgment | string, options: readonly string[]): Judgment {
  if (typeof given !== 'string') return given;
  return (given === 'continue' || given === 'stop') && !options.includes(given)
    ? { decision: given }
    : { input: given };
}

/** Answers as Deck does, by patching the stage. `isCurrent` is false once the stage has been restarted. */
export function scheduleAnswer(
  simulation: Simulation,
  { executionId, stage }: { executionId: string; stage: StageExecution },
  { decision = 'continue', input, after = 0, user }: Judgment,
  isCurrent: () => boolean,
): void {
  if (decision === 'none') return;
  const judgmentInput = input ?? (decision === 'continue' ? judgmentOptions(stage.context)[0] : undefined);
  const context = { judgmentStatus: decision, ...(judgmentInput !== undefined && { judgmentInput }) };
  simulation.at(simulation.clock.now() - simulation.startTime + toMillis(after), async () => {
    if (stage.status === 'RUNNING' && isCurrent())
      await simulation.engine.patch(executionId, stage.id, context, { user });
  });
}
