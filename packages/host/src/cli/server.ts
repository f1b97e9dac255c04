import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createServer as createTlsServer, type Server as TlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { type Logger, type TlsOptions, UsageError } from '@org/stage-kit';
import { explainTlsError, loadServerTls, messageOf } from '@org/stage-kit/runtime';
import { authorityOf } from '../http/public-url.ts';

const TIMEOUTS = {
  // Longer than the 60 seconds of common load balancers, so that they never send on a connection that is closing.
  keepAliveTimeout: 75_000,
  headersTimeout: 20_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 5000,
};
const CLOSE_WAIT_MS = 5000;

function loadTls(tls: TlsOptions): ReturnType<typeof loadServerTls> {
  return loadServerTls(tls).catch((error: unknown) => {
    throw new UsageError(inTermsOfFlags(messageOf(error)), { cause: error });
  });
}

/** Makes the server, without listening yet. */
export async function prepareServer(tls: TlsOptions | undefined): Promise<Server> {
  return tls ? createTlsServer({ ...TIMEOUTS, ...(await loadTls(tls)) }) : createServer(TIMEOUTS);
}

/** Says why handshakes fail, and reads renewed certificates at SIGHUP. */
export function attendTls(server: Server, tls: TlsOptions, log: Logger): void {
  server.on('tlsClientError', (error: Error, socket: TLSSocket) => {
    const explained = explainTlsError(socket.authorizationError ?? error);
    if (explained === undefined) return;
    log.warn(`A client could not connect: ${inTermsOfFlags(explained.message)}.`, { problem: explained.problem });
  });
  async function reload(): Promise<void> {
    try {
      (server as TlsServer).setSecureContext(await loadTls(tls));
      log.info('Certificates reloaded');
    } catch (error) {
      log.error(`The old certificates stay in use: ${messageOf(error)}`);
    }
  }
  process.on('SIGHUP', () => void reload());
}

/** Returns the address and port as they are written in a URL. */
export async function listen(server: Server, address: string, port: number): Promise<string> {
  try {
    await once(server.listen({ host: address || '127.0.0.1', port, backlog: 4096 }), 'listening');
  } catch (error) {
    const cause = (error as { code?: string }).code === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new UsageError(`Cannot listen on ${authorityOf(address, port)}: ${cause}. Choose another --port or --host.`);
  }
  const bound = server.address() as AddressInfo;
  return authorityOf(bound.address, bound.port);
}

/** Lets the requests in progress finish, and closes each connection as it falls idle. */
export async function closeServer(server: Server): Promise<void> {
  const idle = setInterval(() => server.closeIdleConnections(), 20);
  await once(server.close(), 'close', { signal: AbortSignal.timeout(CLOSE_WAIT_MS) }).catch(() => undefined);
  clearInterval(idle);
  server.closeAllConnections();
}

const SETTINGS: Readonly<Record<string, string>> = {
  cert: '--tls-cert',
  key: '--tls-key',
  keyStore: '--tls-key-store',
  keyAlias: '--tls-key-alias',
  ca: '--tls-ca',
  trustStore: '--tls-trust-store',
  keyPassword: 'STAGE_HOST_TLS_KEY_PASSWORD',
  keyStorePassword: 'STAGE_HOST_TLS_KEY_STORE_PASSWORD',
  trustStorePassword: 'STAGE_HOST_TLS_TRUST_STORE_PASSWORD',
};
const QUOTED_OPTION = new RegExp(`"(${Object.keys(SETTINGS).join('|')})"`, 'g');

/** Rewrites a message about TLS options to name the flags and variables that set them here. */
function inTermsOfFlags(message: string): string {
  return message.replace(QUOTED_OPTION, (quoted, option: string) => SETTINGS[option] ?? quoted);
}
