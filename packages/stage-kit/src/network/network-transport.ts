import type { HttpTransport } from '@org/core/runtime';

/**
 * Makes a transport that uses the real network, through axios. It honours `http_proxy`, `https_proxy` and `no_proxy`,
 * except for loopback addresses; `proxy: false` ignores them, as requests meant for nock must. `redirects: false` follows none.
 */
export function createNetworkTransport({ proxy = true, redirects = true } = {}): HttpTransport {
  return async (request) => {
    if (!redirects) return (await import('./send-with-axios.ts')).sendWithAxios(request, proxy);
    const { followRedirects } = await import('./follow-redirects.ts');
    return followRedirects(request, proxy);
  };
}

/** The real network. axios is loaded at the first request. */
export const networkTransport: HttpTransport = createNetworkTransport();
