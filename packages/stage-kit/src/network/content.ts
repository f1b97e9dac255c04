import { isUtf8 } from 'node:buffer';
import { NetworkError } from '@org/core/runtime';

export const DEFAULT_MAX_REPLY_BYTES = 10 * 2 ** 20;

export function replyTooLarge(limit: number): NetworkError {
  return new NetworkError('tooLarge', `the reply is longer than the limit of ${limit} bytes (maxReplyBytes)`);
}

function decoderFor(contentType: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]);
  } catch {
    return new TextDecoder();
  }
}

/**
 * The `body` of a request or reply with this content, and its `bytes` if that text does not encode back to them.
 * @internal
 */
export function toContent(bytes: Uint8Array, contentType = ''): { body: string; bytes?: Uint8Array } {
  const decoder = decoderFor(contentType);
  if (decoder.encoding === 'utf-8') {
    const body = decoder.decode(bytes);
    // The decoder drops a byte order mark.
    return isUtf8(bytes) && Buffer.byteLength(body) === bytes.length ? { body } : { body, bytes };
  }
  // Without `stream`, some versions of Node decode windows-1252 as Latin-1.
  const body = decoder.decode(bytes, { stream: true }) + decoder.decode();
  return Buffer.from(body).equals(bytes) ? { body } : { body, bytes };
}
