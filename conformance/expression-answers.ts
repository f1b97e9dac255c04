import { readFileSync } from 'node:fs';
import { compile, createScope, parseJson, stringifyJson } from '@org/expression';

interface ExpressionCase {
  expression: string;
  stage: string | null;
}

const read = (name: string): string => readFileSync(new URL(`cases/${name}`, import.meta.url), 'utf8');

const execution = parseJson(read('execution.json'));
const bodies = new Map(Object.entries(JSON.parse(read('urls.json')) as Record<string, string>));

function fetch(url: string): string {
  const body = bodies.get(url);
  if (body === undefined) throw new Error(`${url} answered 404`);
  return body;
}

/** Answers one input of `expressions.jsonl` with one line of JSON. */
export function answerExpression(input: object): string {
  const { expression, stage } = input as ExpressionCase;
  const { result, failures } = compile(expression).evaluate(createScope({ execution, stage, fetch }));
  const failure = failures[0] && (failures[0].level === 'ERROR' ? 'error' : 'unresolved');
  return stringifyJson({ result, failure }, { omitNulls: true });
}
