/** The flags that say which certificate a command presents, and whom it trusts. Every command names them alike. */
export interface TlsFlags {
  readonly tlsCa?: string;
  readonly tlsTrustStore?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsKeyStore?: string;
  readonly tlsKeyAlias?: string;
}

/** Declares the flags on a command, but for `--tls-key-alias`. `self` and `peer` name the two sides in the help. */
export function addTlsFlags<Command extends { option(flags: string, description: string): Command }>(
  command: Command,
  self: string,
  peer: string,
): Command {
  return command
    .option('--tls-ca <file>', `the PEM CA of ${peer}'s certificate`)
    .option('--tls-trust-store <file>', 'a PKCS#12 or JKS store with that CA')
    .option('--tls-cert <file>', `the PEM certificate that ${self} presents`)
    .option('--tls-key <file>', "that certificate's PEM key")
    .option('--tls-key-store <file>', 'a PKCS#12 or JKS store with that certificate and key');
}

type Options<Name extends string> = Record<Name, string | undefined>;

/** The TLS options that the flags set. */
export function tlsFromFlags(flags: TlsFlags): Options<'ca' | 'trustStore' | 'cert' | 'key' | 'keyStore' | 'keyAlias'> {
  const { tlsCa: ca, tlsTrustStore: trustStore, tlsCert: cert, tlsKey: key, tlsKeyStore: keyStore } = flags;
  return { ca, trustStore, cert, key, keyStore, keyAlias: flags.tlsKeyAlias };
}

/** The passwords, which come from variables such as `GATE_TLS_KEY_PASSWORD`, since other users can list flags. */
export function tlsPasswords(
  prefix: string,
  env: NodeJS.ProcessEnv,
): Options<'keyPassword' | 'keyStorePassword' | 'trustStorePassword'> {
  return {
    keyPassword: env[`${prefix}_TLS_KEY_PASSWORD`],
    keyStorePassword: env[`${prefix}_TLS_KEY_STORE_PASSWORD`],
    trustStorePassword: env[`${prefix}_TLS_TRUST_STORE_PASSWORD`],
  };
}
