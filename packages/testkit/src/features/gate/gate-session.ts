import { createNetworkTransport, type HttpReply, type HttpRequest, type HttpTransport } from '@org/stage-kit/runtime';

const MAX_REDIRECTS = 5;

/**
 * A transport for one Gate. Behind OAuth, Gate takes a token at `/login` and answers with a session cookie, so cookies
 * are kept and redirects followed, but never to another origin such as the identity provider.
 */
export function gateSession(gateUrl: string): HttpTransport {
  const send = createNetworkTransport({ redirects: false });
  const { origin, pathname } = new URL(gateUrl);
  const cookies = new Map<string, string>();
  let hasLoggedIn = false;

  async function follow(request: HttpRequest, redirects = 0): Promise<HttpReply> {
    const cookie = Array.from(cookies, ([name, value]) => `${name}=${value}`).join('; ');
    const reply = await send({ ...request, headers: { ...request.headers, ...(cookie && { cookie }) } });
    const { location, 'set-cookie': setCookie = '' } = reply.headers;
    for (const [, name = '', value = ''] of setCookie.matchAll(/(?:^|, )([\w.-]+)=([^;,]*)/g)) cookies.set(name, value);

    const isRedirect = reply.status >= 300 && reply.status < 400 && redirects < MAX_REDIRECTS;
    const next = isRedirect && location && URL.canParse(location, request.url) && new URL(location, request.url);
    return next && next.origin === origin ? follow({ ...request, url: next.href }, redirects + 1) : reply;
  }

  return async (request) => {
    const reply = await follow(request);
    const isTurnedAway = reply.status === 401 || (reply.status >= 300 && reply.status < 400);
    if (!isTurnedAway || hasLoggedIn || !request.headers.authorization?.startsWith('Bearer ')) return reply;
    hasLoggedIn = true;
    await follow({ ...request, url: `${origin}${pathname.replace(/\/$/, '')}/login` });
    return follow(request);
  };
}
