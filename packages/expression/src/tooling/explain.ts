import type { Span } from '../diagnostics/fault.ts';
import { compileNode } from '../evaluation/compile-node.ts';
import { Run, type Compile } from '../evaluation/run.ts';
import { Root } from '../model/root.ts';
import type { Scope } from '../model/scope.ts';
import { StageContext } from '../model/stage-context.ts';
import { childrenOf, type Node } from '../syntax/nodes.ts';
import { sourceSpan } from '../syntax/rewrite.ts';
import { buildProgram, runProgram, untilSettled, type Evaluation, type Program } from '../templates/program.ts';
import type { JsonValue } from '../values/json-value.ts';
import { toJsonValue } from '../values/to-json.ts';
import { typeNameOf } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { keyOf } from './paths.ts';
import { trapIn } from './traps.ts';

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

/** Evaluates a template, and tells the value and type of each of its parts. */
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
