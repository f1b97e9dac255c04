import type { Values } from '@org/core';
import { planTemplate, TemplateError } from '@org/engine';
import { parseJson, stringifyJson } from '@org/expression';

/** Answers one line of `templates.jsonl` with one line of JSON. */
export function answerTemplate(line: string): string {
  const { template, config } = parseJson(line) as unknown as { template: Values; config: Values };
  try {
    return stringifyJson({ pipeline: planTemplate(config, [template], { evaluated: true }) });
  } catch (error) {
    if (error instanceof TemplateError) return stringifyJson({ refused: true });
    throw error;
  }
}
