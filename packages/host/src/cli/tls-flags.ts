import type { TlsOptions } from '@org/stage-kit';
import type { ServeFlags } from './serve-command.ts';

/** The TLS options that the flags and the environment give, or `undefined` for plain HTTP. */
export function tlsFromFlags(flags: ServeFlags, env: NodeJS.ProcessEnv): TlsOptions | undefined {
  const given: TlsOptions = {
    cert: flags.tlsCert,
    key: flags.tlsKey,
    keyStore: flags.tlsKeyStore,
    keyAlias: flags.tlsKeyAlias,
    ca: flags.tlsCa,
    trustStore: flags.tlsTrustStore,
    clientAuth: flags.tlsClientAuth === 'none' ? undefined : flags.tlsClientAuth,
  };
  if (Object.values(given).every((value) => value === undefined)) return undefined;
  return {
    ...given,
    keyPassword: env.STAGE_HOST_TLS_KEY_PASSWORD,
    keyStorePassword: env.STAGE_HOST_TLS_KEY_STORE_PASSWORD,
    trustStorePassword: env.STAGE_HOST_TLS_TRUST_STORE_PASSWORD,
  };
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
export function inTermsOfFlags(message: string): string {
  return message.replace(QUOTED_OPTION, (quoted, option: string) => SETTINGS[option] ?? quoted);
}
