import type { IncomingMessage } from 'node:http';
import { isValues } from '@org/stage-kit/loader';
import { Refusal } from './refusal.ts';

const MAX_BODY_BYTES = 1024 * 1024;

async function readBody(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal(413, `The body is larger than ${MAX_BODY_BYTES} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (error) {
    throw new Refusal(400, `The body is not JSON: ${(error as Error).message}`);
  }
}

/** The expression of a POST: the whole of a text body, or a JSON body's `expression`. */
export async function postedExpression(request: IncomingMessage): Promise<string> {
  const type = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase();
  if (type === 'text/plain') return readBody(request);
  if (type !== 'application/json') throw new Refusal(415, 'Send the Content-Type text/plain or application/json.');
  const body = parseBody(await readBody(request));
  if (isValues(body) && typeof body.expression === 'string') return body.expression;
  throw new Refusal(400, 'The body must be {"expression": "…"}.');
}
