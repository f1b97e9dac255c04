import { constants } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { UsageError } from '@org/core';
import { type HttpReply, type HttpRequest, messageOf, NetworkError, type NetworkFailure } from '@org/core/runtime';
import { Axios } from 'axios';
import { explainTlsError } from '../tls/tls-error.ts';
import { DEFAULT_MAX_REPLY_BYTES, replyTooLarge, toContent } from './content.ts';
import { proxyFor } from './proxy.ts';

const FAILURES: Record<string, [NetworkFailure, string]> = {
  ECONNREFUSED: ['refused', 'the connection was refused'],
  ECONNRESET: ['reset', 'the connection was reset'],
  EPIPE: ['reset', 'the connection was reset'],
  ETIMEDOUT: ['timeout', 'the connection timed out'],
  ENOTFOUND: ['unknownHost', 'the host name is unknown'],
  EAI_AGAIN: ['unknownHost', 'the host name could not be looked up'],
};

// An instance with no defaults, so that what a project sets on the shared axios never reaches these requests.
const axios = new Axios({
  adapter: 'http',
  responseType: 'arraybuffer',
  maxRedirects: 0,
  decompress: false,
  validateStatus: null,
});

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

type Decompress = (bytes: Uint8Array, options: { maxOutputLength: number }) => Promise<Uint8Array>;

const [unzip, inflateRaw] = [promisify(zlib.unzip), promisify(zlib.inflateRaw)];
const DECOMPRESSORS = new Map<string, Decompress>([
  ['gzip', unzip],
  ['x-gzip', unzip],
  // Some servers leave out the zlib header, whose first byte ends in 8.
  ['deflate', (bytes, options) => ((bytes[0] ?? 0) % 16 === 8 ? unzip : inflateRaw)(bytes, options)],
  ['br', promisify(zlib.brotliDecompress)],
]);
// Node has zstd from version 22.15.
const { zstdDecompress } = zlib as { zstdDecompress?: typeof zlib.unzip };
if (zstdDecompress) DECOMPRESSORS.set('zstd', promisify(zstdDecompress));

/** axios would accept a compressed stream that stops half way, and return the part that it could read. */
async function decompress(received: Uint8Array, headers: Record<string, string>, limit: number): Promise<Uint8Array> {
  const encodings = headers['content-encoding']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (received.length === 0 || !encodings.some((encoding) => DECOMPRESSORS.has(encoding))) return received;
  delete headers['content-encoding'];
  let bytes = received;
  for (const encoding of encodings.reverse()) {
    try {
      const maxOutputLength = Math.min(Math.ceil(limit), constants.MAX_LENGTH);
      bytes = (await DECOMPRESSORS.get(encoding)?.(bytes, { maxOutputLength })) ?? bytes;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ERR_BUFFER_TOO_LARGE') throw replyTooLarge(limit);
      if (code === 'Z_BUF_ERROR') throw new NetworkError('reset', `the ${encoding} reply was cut short`);
      throw new NetworkError('other', `the reply is not valid ${encoding}: ${messageOf(error)}`, { cause: error });
    }
  }
  return bytes;
}

/** Sends exactly one request. The size limit counts the bytes after decompression. */
export async function sendWithAxios(request: HttpRequest, useProxy: boolean): Promise<HttpReply> {
  const { method, url, body, bytes = body, signal, maxReplyBytes = DEFAULT_MAX_REPLY_BYTES } = request;
  const target = URL.canParse(url) ? new URL(url) : undefined;
  if (target?.protocol !== 'http:' && target?.protocol !== 'https:') {
    throw new UsageError('A request needs a URL that starts with http:// or https://.');
  }
  const httpsAgent = target.protocol === 'https:' ? await request.agent?.() : undefined;
  const proxy = useProxy && (proxyFor(target) ?? false);
  const response = await axios
    .request<Uint8Array>({
      method,
      url,
      // `false` keeps axios from calling a POST a form.
      headers: {
        'content-type': false,
        'accept-encoding': 'gzip, deflate, br',
        'user-agent': 'stage-kit',
        ...request.headers,
      },
      data: bytes === undefined ? undefined : Buffer.from(bytes),
      signal,
      httpsAgent,
      maxContentLength: maxReplyBytes,
      proxy,
    })
    .catch((error: unknown) => {
      signal?.throwIfAborted();
      throw toNetworkError(error, maxReplyBytes);
    });
  const entries = Object.entries(response.headers);
  const headers = Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')]));
  const { rawHeaders = [] } = (response.request as { res?: IncomingMessage }).res ?? {};
  const names = rawHeaders.filter((_text, index) => index % 2 === 0);
  const headerNames = Object.fromEntries(names.map((name) => [name.toLowerCase(), name]));
  const content = toContent(await decompress(response.data, headers, maxReplyBytes), headers['content-type']);
  return { status: response.status, headers, headerNames, ...content };
}
