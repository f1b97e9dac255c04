// Reads one recorded input a line, of any kind, and prints one answer a line. See README.md.
import { createInterface } from 'node:readline';
import { parseJson } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { answerExpression } from './expression-answers.ts';
import { answerPipeline, type PipelineCase } from './pipeline-answers.ts';
import { answerTemplate } from './template-answers.ts';

function answer(line: string): string | Promise<string> {
  const input = parseJson(line) as Values;
  if ('template' in input) return answerTemplate(line);
  if ('pipeline' in input) return answerPipeline(input as unknown as PipelineCase);
  return answerExpression(input);
}

for await (const line of createInterface({ input: process.stdin })) {
  if (line.trim() === '') continue;
  try {
    console.log(await answer(line));
  } catch (error) {
    // One case that cannot be answered must not shift the answers of the others.
    console.log(JSON.stringify({ unanswered: String(error) }));
  }
}
