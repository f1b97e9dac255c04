/**
 * What the commands need of this package. Stages do not use it.
 * @internal
 * @packageDocumentation
 */
export * from '@org/core/runtime';
export { toContent } from './network/content.ts';
export { createNetworkTransport, networkTransport } from './network/network-transport.ts';
export { loadClientTls, loadServerTls, tlsAgent } from './tls/load-tls.ts';
export { explainTlsError, TlsError, type TlsProblem } from './tls/tls-error.ts';
