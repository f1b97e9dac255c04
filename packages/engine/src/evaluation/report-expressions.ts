import type { StageExecution, Values } from '@org/core';
import { formatPath } from '@org/core/runtime';
import {
  compileCached,
  containsExpression,
  type Failure,
  formatFailure,
  getKey,
  isMap,
  type Reference,
  references,
  stringifyJson,
  type TemplateRecord,
} from '@org/expression';
import type { Turn } from '../turns/turn.ts';
import { describeInheritance, isNews, warn } from '../turns/warnings.ts';
import { scopeOf } from './environment.ts';

/** The expressions that failed in each stage's latest pass. */
const unresolved = new WeakMap<StageExecution, readonly TemplateRecord[]>();

/** The expressions that each stage has resolved, by path. A restart keeps their values. */
const resolved = new WeakMap<StageExecution, Map<string, TemplateRecord>>();

/** What a trigger has only when an event fired it. */
const EVENT_KEYS = ['payload', 'properties', 'buildInfo', 'buildNumber', 'tag', 'branch', 'hash', 'parentExecution'];

const variablesOf = ({ type, context: { variables } }: StageExecution): Values[] =>
  type === 'evaluateVariables' && Array.isArray(variables) ? variables.map((each) => (isMap(each) ? each : {})) : [];

/** The skipped stage that an expression reads, by name or through one of its variables. */
function skippedSource(turn: Turn, source: string): StageExecution | undefined {
  if (turn.graph.count('SKIPPED') === 0) return undefined;
  const stages = references(source).map(({ kind, name }) => {
    if (kind === 'stage') return turn.graph.byName(name);
    if (kind === 'stageRefId') return turn.graph.byRefId(name);
    const sets = (stage: StageExecution): boolean =>
      stage.status === 'SKIPPED' && variablesOf(stage).some(({ key }) => key === name);
    return kind === 'name' ? turn.execution.stages.find(sets) : undefined;
  });
  return stages.find((stage) => stage?.status === 'SKIPPED');
}

/** Why the trigger or a webhook's reply may lack what an expression reads. */
function explainMissingData({ execution, graph }: Turn, { kind, name, path }: Reference): string | undefined {
  const [key, holder, member] = path.map(String);
  if (kind === 'name' && name === 'trigger' && execution.trigger.type === 'manual' && EVENT_KEYS.includes(key ?? '')) {
    return 'This run was started by hand. For the data of an event, set "trigger" in a scenario.';
  }
  const webhook = kind === 'stage' && holder === 'webhook' ? graph.byName(name)?.context.webhook : undefined;
  const reply = isMap(webhook) && member === 'monitor' ? webhook.monitor : webhook;
  if (!isMap(reply) || typeof reply.body !== 'string' || !path.slice(0, -1).includes('body')) return undefined;
  return `Orca read the reply to "${name}" as text. For a map, its Content-Type must be application/json.`;
}

/** Adds the cause, where it lies in the run and not in the expression. */
function withCause(turn: Turn, stage: StageExecution, failure: Failure): Failure {
  if (
    failure.kind === 'syntax' &&
    turn.progressOf(stage).restarts &&
    variablesOf(stage).length > 0 &&
    /\$\{.*\$\{/s.test(failure.source)
  ) {
    const hint =
      'At a restart Orca puts a dollar sign before every opening brace of a variable. Avoid braces there: use #readJson for a list or map.';
    return { ...failure, hint };
  }
  const skipped = skippedSource(turn, failure.source);
  if (skipped === undefined) {
    const advice = references(failure.source).flatMap((reference) => explainMissingData(turn, reference) ?? []);
    return advice[0] === undefined ? failure : { ...failure, hint: `${failure.hint ?? ''} ${advice[0]}`.trim() };
  }
  const cause = `"${skipped.name}" was skipped, so it has no results. ${turn.progressOf(skipped).reason ?? ''}`.trim();
  return { ...failure, hint: cause };
}

/** Only `v4` evaluates a stage's variables in order. Otherwise they are evaluated together, and cannot see each other. */
function warnOfVariableOrder(turn: Turn, stage: StageExecution, { path, source }: TemplateRecord): void {
  const [list, index] = path;
  if (list !== 'variables' || turn.execution.spelEvaluator?.toLowerCase() === 'v4' || stage.tasks[0]?.endTime) return;
  const variables = variablesOf(stage);
  const names = references(source).flatMap(({ kind, name }) => (kind === 'name' ? name : []));
  const earlier = variables.slice(0, Number(index)).find(({ key, value }) => {
    if (typeof key !== 'string' || !names.includes(key)) return false;
    const visible = getKey(stage.context, key) ?? turn.ancestry.owner(stage, key)?.outputs[key];
    return visible === undefined || stringifyJson(visible) !== stringifyJson(value);
  });
  if (earlier === undefined) return;
  const problem = `The variable "${String(variables[Number(index)]?.key)}" cannot see "${String(earlier.key)}", which the same stage sets.`;
  warn(
    turn,
    stage,
    'variable-order',
    `${problem} Set the pipeline's "spelEvaluator" to "v4", which evaluates variables in order.`,
    path,
  );
}

function remember(stage: StageExecution, record: TemplateRecord): void {
  const records = resolved.get(stage) ?? new Map<string, TemplateRecord>();
  const key = record.path.join('/');
  if (!records.has(key)) resolved.set(stage, records.set(key, record));
}

export function reportExpressions(turn: Turn, stage: StageExecution, records: readonly TemplateRecord[]): void {
  for (const record of records) {
    const { path, source, value, failures, origins } = record;
    for (const { name, stageName, contextOf } of origins) {
      if (contextOf !== undefined && contextOf !== stageName)
        warn(turn, stage, 'inherited-key', describeInheritance(contextOf, name, stageName), path);
    }
    if (!isNews(stage, `${failures[0]?.level}/${path.join('/')}/${source}`)) continue;
    const first = failures[0] && withCause(turn, stage, failures[0]);
    if (first === undefined) remember(stage, record);
    const failure = first && { level: first.level, message: first.message, text: formatFailure(first) };
    turn.runtime.emit(turn.execution.id, {
      type: 'expression',
      stageId: stage.id,
      stage: stage.name,
      path,
      source,
      value,
      ...(failure && { failure }),
      ...(origins.length > 0 && { origins }),
    });
    warnOfVariableOrder(turn, stage, record);
  }
}

export function noteFailures(stage: StageExecution, records: readonly TemplateRecord[]): void {
  const failed = records.filter(({ failures }) => failures.length > 0);
  if (failed.length > 0) unresolved.set(stage, failed);
  else unresolved.delete(stage);
}

/** Until a stage ends, a later pass may still resolve its expressions. */
export function warnOfUnresolved(turn: Turn, stage: StageExecution): void {
  const failed = unresolved.get(stage) ?? [];
  // A deploy stores a copy of its manifests under `outputs.manifests`. That is still one expression.
  const written = new Set(failed.filter(({ path }) => path[0] !== 'outputs.manifests').map(({ source }) => source));
  for (const { path, source, value, failures } of failed) {
    if (path[0] === 'outputs.manifests' && written.has(source)) continue;
    const message = `${formatPath(path)} stayed as the text ${JSON.stringify(value)}: ${failures[0]?.message}`;
    warn(turn, stage, 'unresolved-expression', message, path);
  }
}

/** What an expression returns now, as JSON, if that is no longer `earlier`. */
function changedValue(turn: Turn, stage: StageExecution, source: string, earlier: unknown): string | undefined {
  // What reads the time or a random number differs every time.
  let isFleeting = false;
  const onEffect = (): void => void (isFleeting = true);
  const later = compileCached(source).evaluate(
    scopeOf(turn, stage, { authenticated: true, withoutEffects: true, onEffect }),
  );
  const now = stringifyJson(later.result);
  return isFleeting || later.failures.length > 0 || now === stringifyJson(earlier) ? undefined : now;
}

function valueAt(context: unknown, path: TemplateRecord['path']): unknown {
  return path.reduce((holder, key) => (holder as Values | undefined)?.[key], context);
}

/** Orca stores a context evaluated, so a restarted stage runs with the values of its first run. */
function warnOfStaleValues(turn: Turn, stage: StageExecution): void {
  for (const { path, source, value } of resolved.get(stage)?.values() ?? []) {
    const kept = valueAt(stage.context, path);
    // A condition that is written without `${…}` is evaluated at every start.
    const isKept = kept !== undefined && !containsExpression(kept) && source !== `\${${String(kept)}}`;
    const now = isKept ? changedValue(turn, stage, source, value) : undefined;
    if (now === undefined || now === stringifyJson(kept)) continue;
    const problem = `After the restart, ${formatPath(path)} of "${stage.name}" is still ${stringifyJson(kept)}, but ${source} is now ${now}.`;
    const fix =
      path[0] === 'variables'
        ? `Set the pipeline's "spelEvaluator" to "v4", which evaluates variables again.`
        : 'Orca evaluates a setting only once. Start a new execution to use the new value.';
    warn(turn, stage, 'stale-value', `${problem} ${fix}`, path);
  }
}

/** As a stage starts: warns of values that were fixed earlier, at launch or before a restart, and would now differ. */
export function warnOfFixedValues(turn: Turn, stage: StageExecution): void {
  const { fixedAtLaunch, restarts } = turn.progressOf(stage);
  if (restarts) warnOfStaleValues(turn, stage);
  if (fixedAtLaunch === undefined) return;
  turn.track(stage, { fixedAtLaunch: undefined });

  for (const { source, result, ...place } of fixedAtLaunch) {
    const path = [...place.path];
    const reported = { stageId: stage.id, stage: stage.name, path, source, value: result };
    turn.runtime.emit(turn.execution.id, { type: 'expression', ...reported, atLaunch: true });
    const now = changedValue(turn, stage, source, result);
    if (now === undefined) continue;
    const message = `${formatPath(path)} was fixed at launch as ${stringifyJson(result)}, but ${source} is ${now} by now.`;
    warn(turn, stage, 'fixed-at-launch', `${message} Set the pipeline's "spelEvaluator" to "v4".`, path);
  }
}
