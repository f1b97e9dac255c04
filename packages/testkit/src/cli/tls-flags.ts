import type { TlsOptions } from '@org/stage-kit';
import type { Command } from 'commander';

/** The flags that say whom a client trusts and who it is. `stage-host serve` has the same names. */
export interface TlsFlags {
  readonly tlsCa?: string;
  readonly tlsTrustStore?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsKeyStore?: string;
}

/** `client` and `server` name the two sides in the help. */
export function addTlsFlags(command: Command, client: string, server: string): Command {
  return command
    .option('--tls-ca <file>', `the PEM CA of ${server}'s certificate`)
    .option('--tls-trust-store <file>', 'a PKCS#12 or JKS store with that CA')
    .option('--tls-cert <file>', `the PEM certificate that ${client} presents`)
    .option('--tls-key <file>', "that certificate's PEM key")
    .option('--tls-key-store <file>', 'a PKCS#12 or JKS store with that certificate and key');
}

export function tlsFromFlags({ tlsCa, tlsTrustStore, tlsCert, tlsKey, tlsKeyStore }: TlsFlags): TlsOptions {
  return { ca: tlsCa, trustStore: tlsTrustStore, cert: tlsCert, key: tlsKey, keyStore: tlsKeyStore };
}
