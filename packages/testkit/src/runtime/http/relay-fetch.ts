import { NetworkError, type Surroundings, toContent } from '@org/stage-kit/runtime';
import type { ForeignRequest, RawReply } from './gates.ts';
import { flattenHeaders, fromSystemError, toSystemError } from './replies.ts';

const WITHOUT_BODY = [204, 205, 304];

async function reallyFetch(send: () => Promise<Response>, signal: AbortSignal): Promise<RawReply> {
  try {
    const response = await send();
    const bytes = Buffer.from(await response.arrayBuffer());
    const cookies = response.headers.getSetCookie();
    const headers = flattenHeaders([...response.headers, ['set-cookie', cookies.length > 0 ? cookies : undefined]]);
    const fetched = { url: response.url, redirected: response.redirected, statusText: response.statusText };
    return { status: response.status, headers, cookies, fetched, ...toContent(bytes, headers['content-type']) };
  } catch (error) {
    signal.throwIfAborted();
    const { cause } = error as Error;
    throw fromSystemError(cause instanceof Error ? cause : (error as Error));
  }
}

function toResponse({ status, body, bytes, cookies = [], ...reply }: RawReply, { method, url }: Request): Response {
  const headers = new Headers(reply.headers);
  if (cookies.length > 0) headers.delete('set-cookie');
  for (const cookie of cookies) headers.append('set-cookie', cookie);
  const content = method === 'HEAD' || WITHOUT_BODY.includes(status) ? null : (bytes ?? Buffer.from(body));
  const { url: finalUrl = url, redirected = false, statusText } = reply.fetched ?? {};
  const response = new Response(content as Buffer<ArrayBuffer> | null, { status, statusText, headers });
  return Object.defineProperties(response, { url: { value: finalUrl }, redirected: { value: redirected } });
}

/** Hands a `fetch` to its run. It has no socket to fake, so it needs no nock. */
export async function relayFetch(
  { http }: Surroundings,
  original: typeof fetch,
  [input, init]: Parameters<typeof fetch>,
): Promise<Response> {
  const request = new Request(input, init);
  const { method, url, signal } = request;
  if (!/^https?:/.test(url)) return original(request);
  signal.throwIfAborted();
  const bytes = request.body === null ? undefined : Buffer.from(await request.arrayBuffer());
  const sent: ForeignRequest = {
    method,
    url,
    headers: flattenHeaders(request.headers),
    ...(bytes && toContent(bytes)),
    signal,
    passOn: () =>
      reallyFetch(() => original(url, { ...init, method, headers: request.headers, body: bytes, signal }), signal),
  };
  try {
    return toResponse(await http(sent), request);
  } catch (error) {
    throw error instanceof NetworkError ? new TypeError('fetch failed', { cause: toSystemError(error) }) : error;
  }
}
