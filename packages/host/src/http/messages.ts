import type { IncomingMessage } from 'node:http';
import { StageKitError } from '@org/stage-kit';
import type { Secrets } from '@org/stage-kit/runtime';

export interface Reply {
  readonly status: number;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Route {
  /** The label in logs and metrics. */
  readonly name: string;
  readonly method: 'GET' | 'POST';
  /** Its one group, if it has one, is the parameter. */
  readonly path: RegExp;
  /** Needs no token or certificate. */
  readonly open?: boolean;
  handle(parameter: string, request: IncomingMessage): Promise<Reply>;
}

/** A request that the host rejects, with the HTTP status that says so. */
export class Refusal extends StageKitError {
  static override readonly kind: string = 'Refusal';

  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
    /** Added to the message in the response, but not in the log: it may quote the request's body. */
    readonly detail = '',
  ) {
    super(message);
  }
}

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

/**
 * Writes the body of a reply. Orca stores it in the stage's context, and evaluates every `${…}` there, in keys too.
 * It has no escape, so the two characters are parted. In JSON text they can meet only inside a string.
 */
export function replyText(body: object, secrets: Secrets): string {
  // Orca goes by the reply's own keys and its status, so those stay whatever a secret happens to spell.
  const members = Object.entries(body).map(([key, value]) => [key, key === 'status' ? value : secrets.mask(value)]);
  return JSON.stringify(Object.fromEntries(members)).replaceAll('${', () => '$ {');
}
