import { limitFault, type Fault } from '../diagnostics/fault.ts';
import { LIMITS } from '../limits.ts';

/** What visiting one element of a list or map costs, where a character costs one. */
export const ELEMENT_COST = 20;

// Evaluation is synchronous, so one counter serves every loop in the package without being passed to each.
// Outside an evaluation there is no limit.
const budget = { remaining: Infinity };

/** Starts a template's budget. Returns what was left of the one before, for when a plugin function evaluates too. */
export function resetBudget(steps: number = LIMITS.steps): number {
  const before = budget.remaining;
  budget.remaining = steps;
  return before;
}

export function spend(steps: number): void {
  if (!((budget.remaining -= steps) >= 0)) throw tooManySteps();
}

function tooManySteps(): Fault {
  const message = `The expression takes more than ${LIMITS.steps} steps`;
  return limitFault(`${message}: look for a runaway regular expression or projection`);
}

/** Pays for a text of some length, before it is made. */
export function spendOnText(length: number): void {
  if (length > LIMITS.textLength) throw limitFault(`A text may have ${LIMITS.textLength} characters at most`);
  spend(length >> 1);
}
