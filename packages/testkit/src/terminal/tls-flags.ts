import type { TlsOptions } from '@org/stage-kit';

/** The flags that say whom a client trusts and who it is. `stage-host serve` has the same names. */
export interface TlsFlags {
  readonly tlsCa?: string;
  readonly tlsTrustStore?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsKeyStore?: string;
}

export function tlsFromFlags({ tlsCa, tlsTrustStore, tlsCert, tlsKey, tlsKeyStore }: TlsFlags): TlsOptions {
  return { ca: tlsCa, trustStore: tlsTrustStore, cert: tlsCert, key: tlsKey, keyStore: tlsKeyStore };
}
