import type { Span } from '../diagnostics/fault.ts';
import { compileNode } from '../evaluation/compile-node.ts';
import { textMismatchHint } from '../java/comparison.ts';
import { Root } from '../model/root.ts';
import { type Compile, Run } from '../model/run.ts';
import type { Scope } from '../model/scope.ts';
import { StageContext } from '../model/stage-context.ts';
import { type BinaryNode, childrenOf, type Node } from '../syntax/nodes.ts';
import { sourceSpan } from '../syntax/rewrite.ts';
import { buildProgram, type Evaluation, type Program, runProgram, untilSettled } from '../templates/program.ts';
import { doubleValue, isFloating, isNumber } from '../values/numbers.ts';
import { JavaChar, JavaEnum } from '../values/scalars.ts';
import { toJsonValue } from '../values/to-json.ts';
import { classNameOf, describe, typeNameOf } from '../values/type-names.ts';
import type { JsonValue, Value } from '../values/value.ts';
import { keyOf } from './paths.ts';

const NUMERIC = /^-?\d+(\.\d+)?$/;

/** What is surprising about a node that did evaluate, given the values of its parts. */
function trapIn(node: Node, valueOf: (part: Node) => Value): string | undefined {
  if (node.kind === 'binary') return operatorTrap(node, valueOf(node.left), valueOf(node.right));
  if (node.kind !== 'method' || !node.target || !['equals', 'contains'].includes(node.name)) return undefined;
  const operands = [node.target, ...node.args].map(valueOf);
  const hasStatus = operands.some((value) => classNameOf(value) === 'ExecutionStatus');
  const hasText = operands.flat().some((value) => typeof value === 'string');
  const isTextSearch = node.name === 'contains' && typeof operands[0] === 'string';
  return hasStatus && hasText && !isTextSearch
    ? `To ${node.name}(), a status is never a text: add .toString().`
    : undefined;
}

function operatorTrap({ operator }: BinaryNode, a: Value, b: Value): string | undefined {
  if (operator === '==' || operator === '!=') {
    const hint = textMismatchHint(a, b) ?? (isNotText(a, b) || isNotText(b, a) ? 'Add .toString().' : undefined);
    return hint && `These are never equal: ${describe(a)} and ${describe(b)}. ${hint}`;
  }
  const [numericA, numericB] = [a, b].map((value) => typeof value === 'string' && NUMERIC.test(value));
  if ((operator === '+' || operator === '*') && ((numericA && isNumber(b)) || (numericB && isNumber(a)))) {
    return `'${operator}' ${operator === '+' ? 'joins' : 'repeats'} text. ${textMismatchHint(a, b)}`;
  }
  if (/^[<>]/.test(operator) && numericA && numericB)
    return "Texts are ordered as words, so '10' < '9': use #toInt(…).";
  if (operator === '/' && isNumber(a) && isNumber(b) && !isFloating(a) && !isFloating(b)) {
    return doubleValue(a) % doubleValue(b) === 0
      ? undefined
      : 'Dividing integers drops the fraction: multiply by 1.0 first.';
  }
  return undefined;
}

/** Whether a value prints as a text, but is not one to `==`. */
function isNotText(value: Value, other: Value): boolean {
  const isLookalike = value instanceof JavaChar || (value instanceof JavaEnum && value.className !== 'ExecutionStatus');
  return isLookalike && typeof other === 'string';
}

/** One sub-expression, and what it came to. */
export interface ExplainedStep extends Span {
  readonly source: string;
  /** 0 for a whole `${…}`. */
  readonly depth: number;
  /** Absent if it failed. Inside a selection or projection, it is that of the last element. */
  readonly value?: JsonValue;
  /** Its Java type, `null` or `error`. */
  readonly type: string;
  /** For a name, where it was found: "this stage's context", or "the outputs of stage 'Bake'". */
  readonly origin?: string;
  /** How often it was evaluated. */
  readonly times: number;
}

/** Something that is no failure, but seldom what was meant. */
export interface Note extends Span {
  readonly message: string;
}

export interface Explanation extends Evaluation {
  /** Each sub-expression that was evaluated, before its own parts. Literals are left out. */
  readonly steps: ExplainedStep[];
  readonly notes: Note[];
}

interface Trace {
  times: number;
  active: Value;
  value: Value | undefined;
}

type Traces = Map<Node, Trace>;

/** Evaluates a template, and reports the value and type of each of its parts. */
export async function explain(source: string, scope: Scope): Promise<Explanation> {
  const traces: Traces = new Map();
  const program = buildProgram(source, tracing(traces));
  const evaluation = await untilSettled((journal) => {
    traces.clear();
    return runProgram(program, new Run(scope, journal));
  });
  const explanation: Explanation = { ...evaluation, steps: [], notes: [] };
  for (const part of program.parts)
    if (typeof part !== 'string') report(part.node, 0, { program, traces, explanation });
  return explanation;
}

function tracing(traces: Traces): Compile {
  return function compile(node) {
    const evaluate = compileNode(node, compile);
    return (active, run) => {
      const trace: Trace = { times: (traces.get(node)?.times ?? 0) + 1, active, value: undefined };
      traces.set(node, trace);
      return (trace.value = evaluate(active, run));
    };
  };
}

function report(node: Node, depth: number, into: { program: Program; traces: Traces; explanation: Explanation }): void {
  const { program, traces, explanation } = into;
  const trace = traces.get(node);
  const span = sourceSpan(program.rewritten, node);
  if (!trace || span.start === span.end || (node.kind === 'literal' && depth > 0)) return;
  const origin = originOf(node, trace, traces);
  const source = program.source.slice(span.start, span.end);
  explanation.steps.push({
    source,
    ...span,
    depth,
    ...outcomeOf(trace),
    ...(origin && { origin }),
    times: trace.times,
  });
  const message = trace.value === undefined ? undefined : trapIn(node, (part) => valueOf(part, traces));
  if (message !== undefined) explanation.notes.push({ message, ...span });
  for (const child of childrenOf(node)) report(child, depth + 1, into);
}

/** A literal may have no trace: its parent holds its value. */
function valueOf(node: Node, traces: Traces): Value {
  return node.kind === 'literal' ? node.value : (traces.get(node)?.value ?? null);
}

function outcomeOf({ value }: Trace): Pick<ExplainedStep, 'value' | 'type'> {
  if (value === undefined) return { type: 'error' };
  const type = typeNameOf(value);
  try {
    return { value: toJsonValue(value), type };
  } catch {
    // It has no JSON, or is past the limit on results.
    return { value: `<${type}>`, type };
  }
}

function originOf(node: Node, { active }: Trace, traces: Traces): string | undefined {
  if (node.kind !== 'property' && node.kind !== 'index') return undefined;
  const owner = node.target ? traces.get(node.target)?.value : active;
  const key = keyOf(node) ?? (node.kind === 'index' ? valueOf(node.index, traces) : undefined);
  if (!(owner instanceof StageContext) || typeof key !== 'string') return undefined;
  if (owner instanceof Root && owner.isHelper(key)) return 'a helper property';
  if (owner.has(key))
    return owner instanceof Root ? "this stage's context" : `the context of stage '${String(owner.stage?.name)}'`;
  const producer = owner.producer(key);
  return producer && `the outputs of stage '${String(producer.name)}'`;
}
