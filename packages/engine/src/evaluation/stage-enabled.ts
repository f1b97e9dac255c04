import { type StageExecution, UsageError, type Values } from '@org/core';
import { isValues } from '@org/core/runtime';
import { compileCached, isMap, stringifyJson } from '@org/expression';
import { settingOf } from '../turns/settings.ts';
import type { Turn } from '../turns/turn.ts';
import { warn } from '../turns/warnings.ts';
import { scopeOf } from './environment.ts';
import { evaluateContext } from './evaluate-context.ts';
import { reportExpressions } from './report-expressions.ts';

const PATH = ['stageEnabled', 'expression'];

/** Orca has no current stage yet, so a condition that calls `#currentStage()` fails. */
const BEFORE_START = { currentStage: false };

/** The text of a stage's condition. Orca takes a condition only with the type `expression`. */
function conditionOf(turn: Turn, stage: StageExecution, context: Values): string | undefined {
  const setting = settingOf(turn, stage, 'stageEnabled', context);
  if (setting == null) return undefined;
  if (!isValues(setting) || isMap(setting.expression) || Array.isArray(setting.expression)) {
    throw new UsageError(`Stage "${stage.name}": "stageEnabled" must be { "type": "expression", "expression": "…" }.`);
  }
  if (String(setting.type).toLowerCase() === 'expression') return String(setting.expression ?? '');
  const message = 'stageEnabled does not have "type": "expression", so Orca ignores it and runs the stage.';
  if (setting.expression != null) warn(turn, stage, 'ignored-setting', message, ['stageEnabled']);
  return undefined;
}

/** Orca evaluates the condition with the context, and then what is left of it once more, wrapped in `${…}`. */
async function judge(
  turn: Turn,
  stage: StageExecution,
  context: Values,
  condition: string,
): Promise<string | undefined> {
  const written = String((stage.context.stageEnabled as Values | undefined)?.expression ?? condition);
  const wrapped = `\${${condition}}`;
  const { result, failures } = await compileCached(wrapped).evaluateAsync(
    scopeOf(turn, stage, { context, ...BEFORE_START }),
  );
  const verdict = typeof result === 'object' ? '' : String(result).toLowerCase();

  const source = written.includes('${') ? written : wrapped;
  // Where the first pass failed, its failure says more than that of the wrapped text.
  const first =
    failures.length > 0 &&
    compileCached(source).evaluate(scopeOf(turn, stage, { withoutEffects: true, ...BEFORE_START }));
  const reported = first && first.failures.length > 0 ? first.failures : failures;
  reportExpressions(turn, stage, [{ path: PATH, source, key: source, value: result, failures: reported, origins: [] }]);

  if (verdict === 'true') return undefined;
  if (verdict === 'false') return `Its condition is false: ${written}`;
  const cause = reported[0]?.message ?? `It returned ${stringifyJson(result)}, which is neither true nor false.`;
  warn(turn, stage, 'condition-failed', `The condition ${written} failed, so the stage was skipped. ${cause}`, PATH);
  return `Its condition could not be evaluated, which Orca takes as false: ${written}`;
}

/** Why `stageEnabled` skips the stage, if it does. A synthetic stage with no condition has its parent's. */
export async function whyDisabled(turn: Turn, stage: StageExecution): Promise<string | undefined> {
  if (turn.runtime.options.expressions === false || turn.execution.type !== 'PIPELINE') return undefined;
  let owner: StageExecution | undefined = stage;
  let context =
    stage.context.stageEnabled == null
      ? stage.context
      : await evaluateContext(turn, stage, { quiet: true, ...BEFORE_START });
  while (owner) {
    const condition = conditionOf(turn, owner, context);
    if (condition !== undefined) return condition.trim() === '' ? undefined : judge(turn, owner, context, condition);
    owner = turn.graph.parent(owner);
    context = owner?.context ?? context;
  }
  return undefined;
}
