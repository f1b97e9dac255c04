import { describeIssues } from '@org/core/runtime';
import type { Identity } from './pem.ts';
import { TlsError } from './tls-error.ts';
import { type TlsOptions, tlsOptions } from './tls-options.ts';

/** Keys and certificates as Node's `tls` takes them: PEM, decrypted. */
interface Material extends Partial<Identity> {
  ca?: string[];
}

function check(given: TlsOptions): TlsOptions {
  const parsed = tlsOptions.safeParse(given);
  if (parsed.success) return parsed.data;
  throw new TlsError('other', `The TLS options are not valid: ${describeIssues(parsed.error).join('; ')}`);
}

async function loadMaterial(options: TlsOptions): Promise<Material> {
  const { loadIdentity, loadTrust } = await import('./material.ts');
  return { ...(await loadIdentity(options)), ca: await loadTrust(options) };
}

/** Reads the options' files, and returns options for `https.Agent` or `tls.connect`. Throws a {@link TlsError}. */
export async function loadClientTls(
  given: TlsOptions,
): Promise<Material & { servername?: string; rejectUnauthorized: boolean }> {
  const options = check(given);
  return {
    ...(await loadMaterial(options)),
    ...(options.serverName !== undefined && { servername: options.serverName }),
    rejectUnauthorized: options.insecureSkipVerify !== true,
  };
}

/**
 * Reads the options' files, and returns options for `https.createServer`. Throws a {@link TlsError}.
 * With `clientAuth: 'want'` any client connects, and `socket.authorized` says whether it had a trusted certificate.
 */
export async function loadServerTls(
  given: TlsOptions,
): Promise<Material & { requestCert: boolean; rejectUnauthorized: boolean }> {
  const { clientAuth = 'none', ...options } = check(given);
  const material = await loadMaterial(options);
  if (material.key === undefined) {
    throw new TlsError('other', 'A TLS server needs the options "cert" and "key", or "keyStore".');
  }
  // Node would otherwise accept any certificate that a public CA has signed.
  if (clientAuth !== 'none' && material.ca === undefined) {
    throw new TlsError('other', `With clientAuth "${clientAuth}", name the clients' CA in "ca" or "trustStore".`);
  }
  return { ...material, requestCert: clientAuth !== 'none', rejectUnauthorized: clientAuth === 'need' };
}

type AgentSource = () => Promise<object>;

/** A plugin may make a client for each request, and opening a key store blocks the process for a while. */
const sources = new WeakMap<TlsOptions, AgentSource>();

/**
 * Returns the `agent` of an `HttpRequest`. The files are read at the first real connection, so mocked requests need none.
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
      const { Agent } = await import('node:https');
      return new Agent({ keepAlive: true, timeout: 5000, ...(await loadClientTls(options)) });
    } catch (error) {
      agent = undefined;
      throw error;
    }
  }

  return () => (agent ??= create());
}
