import type { StageExecution, Values } from '@org/core';
import {
  containsExpression,
  getKey,
  inHashOrder,
  isMap,
  keysOf,
  setKey,
  type Summary,
  type TemplateRecord,
  transformAsync,
} from '@org/expression';
import type { BuiltinStage, Evaluate } from '../ports/builtin-stage.ts';
import { merged } from '../turns/changes.ts';
import { isBuiltin } from '../turns/runtime.ts';
import type { Turn } from '../turns/turn.ts';
import { type ScopeDetails, scopeOf } from './environment.ts';
import { noteFailures, reportExpressions } from './report-expressions.ts';
import { SUMMARY, updatedSummary } from './summary.ts';

const stored = new WeakSet<Values>();

function rebuild(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(rebuild);
  return isMap(value) ? asStored(value) : value;
}

/** Orca's evaluation copies every map of a context into a `HashMap`. `#toJson` and webhooks then show that order of keys. */
function asStored(values: Values): Values {
  if (stored.has(values)) return values;
  const result: Values = {};
  for (const key of inHashOrder(keysOf(values), (each) => each)) setKey(result, key, rebuild(values[key]));
  stored.add(result);
  return result;
}

interface EvaluationOptions extends Pick<ScopeDetails, 'authenticated' | 'currentStage'> {
  /** Publishes no events, where the result is thrown away. */
  readonly quiet?: boolean;
}

/** Contexts that hold no expression. A context is replaced, never changed, so each is searched once. */
const settled = new WeakSet<Values>();

/** What the engine wrote about errors quotes expressions, and is not itself one. */
const REPORTS = [SUMMARY, 'exception', 'restartDetails'];

function splitReports(context: Values): { settings: Values; reports: Values } {
  const keys = REPORTS.filter((key) => Object.hasOwn(context, key));
  const reports = Object.fromEntries(keys.map((key) => [key, context[key]]));
  const removals = Object.fromEntries(keys.map((key) => [key, undefined]));
  return { settings: keys.length === 0 ? context : merged(context, removals), reports };
}

function ownEvaluation(turn: Turn, stage: StageExecution): BuiltinStage['evaluateContext'] {
  if (turn.execution.spelEvaluator?.toLowerCase() !== 'v4') return undefined;
  try {
    const definition = turn.runtime.definitionOf(stage);
    return isBuiltin(definition) ? definition.evaluateContext?.bind(definition) : undefined;
  } catch {
    // A stage of an unknown type fails when it starts, and its context may be evaluated before that.
    return undefined;
  }
}

async function evaluateAll(turn: Turn, stage: StageExecution, options: EvaluationOptions): Promise<Values> {
  const { settings, reports } = splitReports(stage.context);
  const records: TemplateRecord[] = [];
  let failures: Summary | undefined;
  const evaluate: Evaluate = async (value, variables) => {
    const scope = scopeOf(turn, stage, { ...options, variables });
    const transformed = await transformAsync(value, scope);
    for (const record of transformed.records) records.push(record);
    if (transformed.summary) failures = { ...failures, ...transformed.summary };
    return transformed;
  };
  const own = ownEvaluation(turn, stage);
  const result = own ? await own(settings, evaluate) : (await evaluate(settings)).result;
  if (!options.quiet) {
    reportExpressions(turn, stage, records);
    noteFailures(stage, records);
  }
  return merged(result, { ...reports, [SUMMARY]: failures ?? updatedSummary(getKey(reports, SUMMARY), records) });
}

/** The stage's context with its expressions evaluated once more. With none to evaluate, it makes no promise. */
export function evaluateContext(
  turn: Turn,
  stage: StageExecution,
  options: EvaluationOptions = {},
): Values | Promise<Values> {
  const { context } = stage;
  if (turn.runtime.options.expressions === false || settled.has(context)) return context;
  if (ownEvaluation(turn, stage) || containsExpression(splitReports(context).settings))
    return evaluateAll(turn, stage, options);
  settled.add(context);
  noteFailures(stage, []);
  return context;
}

/** Evaluates and keeps the context. Orca does so around each task, so the result of one pass is the input of the next. */
export async function evaluateInPlace(
  turn: Turn,
  stage: StageExecution,
  options: EvaluationOptions = {},
): Promise<void> {
  if (turn.runtime.options.expressions === false) return;
  const evaluated = await evaluateContext(turn, stage, options);
  stage.context = asStored(evaluated);
  if (settled.has(evaluated)) settled.add(stage.context);
  turn.save(stage);
}
