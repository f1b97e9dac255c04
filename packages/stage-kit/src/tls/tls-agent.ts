import type { TlsOptions } from './tls-options.ts';

/**
 * Gives an `HttpRequest` its `agent`. The files are read at the first real connection, so mocked requests need none.
 * A failure is not remembered: a secret that is mounted late is found by the next request.
 */
export function tlsAgent(options: TlsOptions): () => Promise<object> {
  let agent: Promise<object> | undefined;

  async function create(): Promise<object> {
    try {
      const [{ Agent }, { loadClientTls }] = await Promise.all([import('node:https'), import('./load-tls.ts')]);
      return new Agent({ keepAlive: true, timeout: 5000, ...(await loadClientTls(options)) });
    } catch (error) {
      agent = undefined;
      throw error;
    }
  }

  return () => (agent ??= create());
}
