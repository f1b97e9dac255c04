import { UsageError } from '@org/core';
import { type HttpReply, type HttpRequest, messageOf, NetworkError, type NetworkFailure } from '@org/core/runtime';
import { Axios } from 'axios';
import { explainTlsError } from '../tls/tls-error.ts';
import { DEFAULT_MAX_REPLY_BYTES, replyTooLarge } from './reply-limit.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

const FAILURES: Record<string, [NetworkFailure, string]> = {
  ECONNREFUSED: ['refused', 'the connection was refused'],
  ECONNRESET: ['reset', 'the connection was reset'],
  EPIPE: ['reset', 'the connection was reset'],
  ETIMEDOUT: ['timeout', 'the connection timed out'],
  ENOTFOUND: ['unknownHost', 'the host name is unknown'],
  EAI_AGAIN: ['unknownHost', 'the host name could not be looked up'],
};

// An instance with no defaults, so that what a project sets on the shared axios never reaches these requests.
const axios = new Axios({ adapter: 'http', responseType: 'arraybuffer', maxRedirects: 0, validateStatus: null });

/** axios's own error is never kept as the cause: it holds the request's headers. */
function toNetworkError(error: unknown, maxReplyBytes: number): NetworkError {
  const { code = '', cause } = error as { code?: string; cause?: unknown };
  const message = messageOf(error).trim();
  if (message.startsWith('maxContentLength')) return replyTooLarge(maxReplyBytes);
  if (message === 'stream has been aborted') return new NetworkError('reset', 'the reply was cut short');
  const tlsError = explainTlsError(cause ?? error);
  if (tlsError) return new NetworkError('tls', tlsError.message, { cause: tlsError });
  const [failure, reason] = FAILURES[code] ?? ['other', message];
  return new NetworkError(failure, code === '' ? reason : `${reason} (${code})`, { cause });
}

function decode(bytes: Uint8Array, contentType = ''): string {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]).decode(bytes);
  } catch {
    return new TextDecoder().decode(bytes);
  }
}

/** Sends exactly one request. The size limit counts the bytes after decompression. */
export async function sendWithAxios(request: HttpRequest, proxy: boolean): Promise<HttpReply> {
  const { method, url, body, signal, maxReplyBytes = DEFAULT_MAX_REPLY_BYTES } = request;
  const target = URL.canParse(url) ? new URL(url) : undefined;
  if (target?.protocol !== 'http:' && target?.protocol !== 'https:') {
    throw new UsageError('A request needs a URL that starts with http:// or https://.');
  }
  const httpsAgent = target.protocol === 'https:' ? await request.agent?.() : undefined;
  try {
    const response = await axios.request<Uint8Array>({
      method,
      url,
      // `false` keeps axios from calling a POST a form.
      headers: { 'content-type': false, 'user-agent': 'stage-kit', ...request.headers },
      data: body === undefined ? undefined : Buffer.from(body),
      signal,
      httpsAgent,
      maxContentLength: maxReplyBytes,
      proxy: proxy && !LOOPBACK.test(target.hostname) ? undefined : false,
    });
    const entries = Object.entries(response.headers);
    const headers = Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')]));
    return { status: response.status, headers, body: decode(response.data, headers['content-type']) };
  } catch (error) {
    signal?.throwIfAborted();
    throw toNetworkError(error, maxReplyBytes);
  }
}
