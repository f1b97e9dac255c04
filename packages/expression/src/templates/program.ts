import { type Failure, Fault, limitFault, locate, type Span } from '../diagnostics/fault.ts';
import { resetBudget, spend, spendOnText } from '../diagnostics/limits.ts';
import { compileTree } from '../evaluation/compile-node.ts';
import { TAKES_EXECUTION } from '../functions/function-table.ts';
import { convertToText } from '../java/conversion.ts';
import { type Compile, type Evaluator, type Journal, Pause, type Run } from '../model/run.ts';
import { rewrite, type Rewritten, sourceSpan } from '../syntax/rewrite.ts';
import { parseTemplate, type Placeholder, type TemplatePart } from '../syntax/template.ts';
import { toJsonValue } from '../values/to-json.ts';
import { copyJson, type JsonValue, type Value } from '../values/value.ts';
import { unresolved, withSyntaxHint } from './template-faults.ts';

/** What came of evaluating a template. */
export interface Evaluation {
  /** The value. After an error, or a lone `${…}` that is null, it is the template's own text, as in Orca. */
  readonly result: JsonValue;
  readonly failures: readonly Failure[];
}

/** A template, parsed and compiled. */
export interface Program {
  readonly source: string;
  readonly rewritten: Rewritten;
  readonly parts: readonly TemplatePart[];
  /** In step with `parts`. */
  readonly evaluators: readonly Evaluator[];
  /** The evaluator, where there is only one. */
  readonly lone: Evaluator | undefined;
  /** Why it does not parse. */
  readonly failure: Failure | undefined;
}

const NO_FAILURES: readonly Failure[] = Object.freeze([]);

export function buildProgram(source: string, compile: Compile = compileTree): Program {
  const hasExpression = source.includes('${');
  const rewritten = hasExpression ? rewrite(source, TAKES_EXECUTION) : { text: source, insertions: [] };
  try {
    const parts = hasExpression ? parseTemplate(rewritten.text) : [source];
    const evaluators = parts.map((part) =>
      compile(typeof part === 'string' ? { kind: 'literal', value: part, start: 0, end: 0 } : part.node),
    );
    return {
      source,
      rewritten,
      parts,
      evaluators,
      lone: parts.length === 1 ? evaluators[0] : undefined,
      failure: undefined,
    };
  } catch (error) {
    const failure = withSyntaxHint(failureOf({ source, rewritten }, error));
    return { source, rewritten, parts: [], evaluators: [], lone: undefined, failure };
  }
}

/** Evaluates once. Throws nothing but a `Pause`, and that only where the run has a journal. */
export function runProgram(program: Program, run: Run): Evaluation {
  if (program.failure) return { result: program.source, failures: [program.failure] };
  const outerBudget = resetBudget();
  try {
    return program.lone ? loneValue(program, program.lone(run.root, run), run) : joinedText(program, run);
  } catch (error) {
    if (error instanceof Pause) throw error;
    return { result: program.source, failures: [failureOf(program, error)] };
  } finally {
    run.undoChanges();
    resetBudget(outerBudget);
  }
}

/** Evaluates again after each reply from outside, until one attempt needs no more. */
export async function untilSettled<T>(attempt: (journal: Journal) => T): Promise<T> {
  const journal: Journal = [];
  for (;;) {
    try {
      return attempt(journal);
    } catch (error) {
      if (!(error instanceof Pause)) throw error;
      await error.settled;
    }
  }
}

function loneValue(program: Program, value: Value, run: Run): Evaluation {
  if (value === null) {
    return { result: program.source, failures: [failureOf(program, unresolved(program.parts[0] as Placeholder, run))] };
  }
  if (typeof value !== 'object') return { result: value, failures: NO_FAILURES };
  const result = toJsonValue(value);
  return { result: run.changes ? copyJson(result) : result, failures: NO_FAILURES };
}

function joinedText(program: Program, run: Run): Evaluation {
  const failures: Failure[] = [];
  let result = '';
  for (const [index, part] of program.parts.entries()) {
    if (typeof part === 'string') {
      result += part;
      continue;
    }
    try {
      run.operations = 0;
      const value = (program.evaluators[index] as Evaluator)(run.root, run);
      if (value === null) spend(program.rewritten.insertions.length);
      if (value === null) failures.push(failureOf(program, unresolved(part, run)));
      const text = value === null ? `\${${program.rewritten.text.slice(part.start, part.end)}}` : convertToText(value);
      spendOnText(text.length);
      result += text;
    } catch (error) {
      throw locate(error, part);
    }
  }
  return { result, failures };
}

export function failureOf({ source, rewritten }: Pick<Program, 'source' | 'rewritten'>, error: unknown): Failure {
  const { kind, code, message, hint, span } = asFault(error);
  const { start, end }: Span = span ? sourceSpan(rewritten, span) : { start: 0, end: source.length };
  const level = kind === 'unresolved' ? 'INFO' : 'ERROR';
  return { level, kind, ...(code && { code }), message, ...(hint && { hint }), source, start, end };
}

function asFault(error: unknown): Fault {
  if (error instanceof Fault) return error;
  if (error instanceof RangeError && /stack|length|too big|nested/i.test(error.message)) {
    return limitFault('The expression makes a value that is too deep or too large');
  }
  return new Fault('unsupported', 'InternalError', `Stage Kit failed: ${String(error)}`, 'Please report this.');
}
