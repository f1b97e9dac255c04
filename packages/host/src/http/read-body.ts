import type { IncomingMessage } from 'node:http';
import { Refusal } from '../runs/refusal.ts';

const utf8 = new TextDecoder('utf-8', { fatal: true });

function readBytes(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Refusal =>
    new Refusal(413, `The body is over ${maxBytes} bytes. Send less, or raise the host's --max-body-bytes.`);
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    if (request.readableEnded) throw new Refusal(500, 'The body was already read. Mount the host before body parsers.');
    const chunks: Buffer[] = [];
    let size = 0;
    const collect = (chunk: Buffer): void => {
      size += chunk.length;
      if (size <= maxBytes) return void chunks.push(chunk);
      // The rest is read and dropped, so that the sender sees the reply and not a reset.
      request.off('data', collect).resume();
      reject(tooLarge());
    };
    request.on('data', collect);
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new Refusal(400, 'The connection closed before the body ended.')));
  });
}

export async function readBody(request: IncomingMessage, maxBytes: number): Promise<string> {
  const bytes = await readBytes(request, maxBytes);
  try {
    return utf8.decode(bytes);
  } catch {
    const advice = 'Orca writes ISO-8859-1 unless the webhook has the header "Content-Type: application/json".';
    throw new Refusal(400, `The body is not UTF-8. ${advice}`);
  }
}
