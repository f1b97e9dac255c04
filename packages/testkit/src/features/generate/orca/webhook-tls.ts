import { UsageError } from '@org/core/basics';
import type { TlsOptions, Values } from '@org/stage-kit';
import { type Halconfig, isSecretReference } from '../../gate/halconfig.ts';

/** Orca's side of TLS with the host. The paths are those on Orca's machine, so the files are not opened. */
export type OrcaTls = Pick<TlsOptions, 'ca' | 'trustStore' | 'cert' | 'key' | 'keyStore'>;

const TRUST_STORE_PASSWORD = '${ORCA_TRUST_STORE_PASSWORD}';
const KEY_STORE_PASSWORD = '${ORCA_KEY_STORE_PASSWORD}';

/** Java reads either format under either name, so a ".jks" that is really PKCS#12 still loads. */
const storeType = (path: string): string => (/\.(p12|pfx|pkcs12)$/i.test(path) ? 'PKCS12' : 'JKS');

function trustFromHalconfig({ webhookTrust }: Halconfig): Values | undefined {
  const { enabled, trustStore, trustStorePassword: password } = webhookTrust ?? {};
  if (trustStore === undefined) return undefined;
  const trustStorePassword = isSecretReference(password) ? password : TRUST_STORE_PASSWORD;
  return { ...(enabled !== undefined && { enabled }), trustStore, trustStorePassword };
}

/** Orca's `webhook.trust`. Passwords are placeholders for its environment. */
export function webhookTrust({ ca, trustStore }: OrcaTls, halconfig?: Halconfig): Values | undefined {
  if (ca !== undefined && trustStore !== undefined)
    throw new UsageError('Give --tls-ca or --tls-trust-store, not both.');
  if (ca !== undefined) return { enabled: true, trustPem: ca };
  if (trustStore === undefined) return halconfig && trustFromHalconfig(halconfig);
  return { enabled: true, trustStore, trustStoreType: storeType(trustStore), trustStorePassword: TRUST_STORE_PASSWORD };
}

/** Orca's `webhook.identity`. */
export function webhookIdentity({ cert, key, keyStore }: OrcaTls): Values | undefined {
  if (keyStore === undefined) {
    if (cert === undefined && key === undefined) return undefined;
    if (cert === undefined || key === undefined) throw new UsageError('--tls-cert and --tls-key go together.');
    return { enabled: true, identityCertPem: cert, identityKeyPem: key };
  }
  if ((cert ?? key) !== undefined) throw new UsageError('Give --tls-key-store, or --tls-cert and --tls-key, not both.');
  return {
    enabled: true,
    identityStore: keyStore,
    identityStoreType: storeType(keyStore),
    identityStorePassword: KEY_STORE_PASSWORD,
    // Unlike keytool, Orca does not fall back to the store's password for the key.
    identityStoreKeyPassword: `\${ORCA_KEY_PASSWORD:${KEY_STORE_PASSWORD}}`,
  };
}
