import type { TlsOptions } from './tls-options.ts';

type AgentSource = () => Promise<object>;

/** A plugin may make a client for each request, and opening a key store blocks the process for a while. */
const sources = new WeakMap<TlsOptions, AgentSource>();

/**
 * Gives an `HttpRequest` its `agent`. The files are read at the first real connection, so mocked requests need none.
 * A failure is not remembered: a secret that is mounted late is found by the next request.
 */
export function tlsAgent(options: TlsOptions): AgentSource {
  const source = sources.get(options) ?? createSource(options);
  sources.set(options, source);
  return source;
}

function createSource(options: TlsOptions): AgentSource {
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
