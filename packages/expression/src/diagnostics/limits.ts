import { type Fault, limitFault } from './fault.ts';

/** The bounds on what is read and evaluated. Past one, the result is a failure that names it. */
export const LIMITS = Object.freeze({
  /** Characters in one `${…}`. Spring's own limit. */
  expressionLength: 10_000,
  /** Reads, calls, operators and projected elements in one `${…}`. Spring's own limit. */
  operations: 10_000,
  /** Characters in a text that holds expressions. */
  templateLength: 5_000_000,
  /** The `${…}` in one text. */
  placeholders: 10_000,
  /** Brackets, ternaries and prefix operators inside one another. */
  nesting: 200,
  /** Operators and navigation steps in a row. */
  chainLength: 1000,
  /** Units of work for one template: a character matched or copied costs one, an element visited twenty. */
  steps: 20_000_000,
  /** Characters in a text that an expression makes or fetches. */
  textLength: 10_000_000,
  /** Elements and entries in a result, at all depths. */
  resultSize: 1_000_000,
  /** Levels of lists and maps in JSON, YAML or a result. */
  dataDepth: 1000,
  /** Aliases to lists and maps in a YAML text. SnakeYAML's own limit. */
  yamlAliases: 50,
  /** Characters in a YAML text. SnakeYAML's own limit. */
  yamlLength: 3_145_728,
  /** URLs fetched, and look-ups made, by one template. */
  requests: 100,
});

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
