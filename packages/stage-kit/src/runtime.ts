export * from '@org/core/runtime';
export { createNetworkTransport, networkTransport } from './network/network-transport.ts';
export { loadClientTls, loadServerTls } from './tls/load-tls.ts';
export { tlsAgent } from './tls/tls-agent.ts';
export { explainTlsError, TlsError, type TlsProblem } from './tls/tls-error.ts';
