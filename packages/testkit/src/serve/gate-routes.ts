import type { IncomingMessage } from 'node:http';
import { createScope, isMap, type JsonMap, transform } from '@org/expression';
import { postedExpression } from './posted-expression.ts';
import { Refusal } from './refusal.ts';

const ROUTE = /^\/pipelines\/(?<id>[^/]+)(?:(?:\/(?<stageId>[^/]+))?\/(?<evaluate>evaluateExpression))?\/?$/;

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new Refusal(400, `The path has a broken % escape in ${segment}`);
  }
}

function stageOf(execution: JsonMap, stageId: string): JsonMap {
  const stage = (execution.stages as unknown[]).filter(isMap).find(({ id }) => id === stageId);
  if (!stage) throw new Refusal(404, `Stage ${stageId} not found in execution ${String(execution.id)}`);
  return stage as JsonMap;
}

function queriedExpression(url: URL): string {
  const expression = url.searchParams.get('expression');
  if (expression === null) throw new Refusal(400, "The parameter 'expression' is missing.");
  return expression;
}

/** What Gate would answer about these executions, which are given by id. */
export async function answerAsGate(
  executions: ReadonlyMap<string, JsonMap>,
  request: IncomingMessage,
  url: URL,
): Promise<unknown> {
  const { id, stageId, evaluate } = ROUTE.exec(url.pathname)?.groups ?? {};
  if (id === undefined) throw new Refusal(404, `There is no route ${url.pathname}`);
  const isPost = request.method === 'POST' && evaluate !== undefined;
  if (!isPost && request.method !== 'GET') throw new Refusal(405, `This route does not take ${request.method}.`);

  const execution = executions.get(decode(id));
  if (!execution) throw new Refusal(404, `Pipeline not found (id: ${decode(id)})`);
  if (evaluate === undefined) return execution;

  const stage = stageId === undefined ? undefined : stageOf(execution, decode(stageId));
  const expression = isPost ? await postedExpression(request) : queriedExpression(url);
  // The scope gets no fetcher, so the URL helpers fail: whoever can reach this port must not reach further through it.
  const { result, summary } = transform({ expression }, createScope({ execution, stage }));
  return { result: result.expression, detail: summary };
}
