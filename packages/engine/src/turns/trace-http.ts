import { type StageExecution, UsageError } from '@org/core';
import {
  type HttpReply,
  type HttpRequest,
  maskHeaders,
  maskUrl,
  MASK,
  messageOf,
  NetworkError,
} from '@org/core/runtime';
import type { Turn } from './turn.ts';

/** Content that is not text is reported by its size. */
function readable({ body = '', bytes }: HttpRequest | HttpReply): string {
  return bytes && body.includes('\uFFFD') ? `(${bytes.length} bytes)` : body;
}

/** Sends a request through the engine's port, and emits events for it and its reply. */
export async function traceHttp(
  { runtime, execution }: Turn,
  { id: stageId, name: stage }: StageExecution,
  task: string | undefined,
  request: HttpRequest,
): Promise<HttpReply> {
  const requestId = ++runtime.lastRequestId;
  const { method } = request;
  const url = maskUrl(request.url);
  const sent = maskHeaders(request.headers);
  runtime.emit(execution.id, {
    type: 'request',
    stageId,
    stage,
    task,
    requestId,
    method,
    url,
    headers: sent,
    body: request.body === undefined ? undefined : readable(request),
  });
  try {
    const { http } = runtime.options;
    if (http === undefined)
      throw new UsageError(`Stage "${stage}" sent ${method} ${url}, but this engine has no "http".`);
    const reply = await http(request);
    const { status } = reply;
    const body = request.secretReply && status < 300 ? MASK : readable(reply);
    const headers = maskHeaders(reply.headers);
    runtime.emit(execution.id, { type: 'reply', stageId, stage, task, requestId, status, headers, body });
    return reply;
  } catch (error) {
    const failure = error instanceof NetworkError ? error.failure : undefined;
    const message = messageOf(error);
    runtime.emit(execution.id, { type: 'requestFailed', stageId, stage, task, requestId, message, failure });
    throw error;
  }
}
