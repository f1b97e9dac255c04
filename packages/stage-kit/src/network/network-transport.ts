import { type HttpReply, type HttpRequest, type HttpTransport, NetworkError } from '@org/core/runtime';

const MAX_REDIRECTS = 5;

/** Any other header may hold a credential, whatever its name. */
const HARMLESS_HEADERS = new Set(['accept', 'accept-language', 'user-agent']);

function keepHeaders(request: HttpRequest, keep: (name: string) => boolean): HttpRequest {
  return { ...request, headers: Object.fromEntries(Object.entries(request.headers).filter(([name]) => keep(name))) };
}

/** The request that a reply redirects to, unless following it would change the request's meaning or leak it. */
function redirectOf(request: HttpRequest, { status, headers: { location } }: HttpReply): HttpRequest | undefined {
  if (![301, 302, 303, 307, 308].includes(status)) return undefined;
  if (location === undefined || !URL.canParse(location, request.url)) return undefined;
  const [from, to] = [new URL(request.url), new URL(location, request.url)];
  if (to.protocol !== 'https:' && to.protocol !== from.protocol) return undefined;

  let next = { ...request, url: to.href };
  if (status === 303 && request.method !== 'HEAD') {
    next = keepHeaders(
      { ...next, method: 'GET', body: undefined, bytes: undefined },
      (name) => !name.startsWith('content-'),
    );
  }
  const onlyReads = next.method === 'GET' || next.method === 'HEAD';
  if (to.origin !== from.origin) return onlyReads ? keepHeaders(next, (name) => HARMLESS_HEADERS.has(name)) : undefined;
  // Browsers turn a POST into a GET on 301 and 302, which would report success for work that was never done.
  return onlyReads || status >= 307 ? next : undefined;
}

/** Sends a request and follows safe redirects. Any other redirect is itself the reply. */
async function followRedirects(first: HttpRequest, send: HttpTransport): Promise<HttpReply> {
  let request = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const reply = await send(request);
    const next = redirectOf(request, reply);
    if (next === undefined) return reply;
    request = next;
  }
  throw new NetworkError('other', `the server redirected more than ${MAX_REDIRECTS} times`);
}

/**
 * Makes a transport that uses the real network, through axios. It reads the proxy variables as curl does, except for
 * loopback addresses; `proxy: false` ignores them, as requests meant for nock must. `redirects: false` follows none.
 */
export function createNetworkTransport({ proxy = true, redirects = true } = {}): HttpTransport {
  const send: HttpTransport = async (request) => (await import('./send-with-axios.ts')).sendWithAxios(request, proxy);
  return redirects ? (request) => followRedirects(request, send) : send;
}

/** The real network. axios is loaded at the first request. */
export const networkTransport: HttpTransport = createNetworkTransport();
