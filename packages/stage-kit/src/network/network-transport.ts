import type { HttpTransport } from '@org/core/runtime';

/**
 * Makes a transport that uses the real network, through axios. It honours `http_proxy`, `https_proxy` and `no_proxy`,
 * except for loopback addresses; `proxy: false` ignores them, as requests meant for nock must.
 */
export function createNetworkTransport({ proxy = true }: { proxy?: boolean } = {}): HttpTransport {
  return async (request) => {
    const { followRedirects } = await import('./follow-redirects.ts');
    return followRedirects(request, proxy);
  };
}

/** The real network. axios is loaded at the first request. */
export const networkTransport: HttpTransport = createNetworkTransport();
