import { openStore } from './key-store.ts';
import { describeOption, type Identity, readCertificates, readPrivateKey, toIdentity } from './pem.ts';
import type { StoredKey } from './store.ts';
import { TlsError } from './tls-error.ts';
import type { TlsOptions } from './tls-options.ts';

function chooseKey(keys: readonly StoredKey[], alias: string | undefined, owner: string): StoredKey {
  // Java compares aliases without regard to case.
  const [chosen, another] = keys.filter(
    (key) => alias === undefined || key.alias.toLowerCase() === alias.toLowerCase(),
  );
  if (chosen && !another) return chosen;
  if (keys.length === 0) throw new TlsError('other', `${owner} holds no private key. Is it a trust store?`);
  const problem = alias === undefined ? 'holds several keys' : `has no key with the alias "${alias}"`;
  throw new TlsError(
    'other',
    `${owner} ${problem}. Set "keyAlias" to one of: ${keys.map((key) => key.alias).join(', ')}.`,
  );
}

/** Our own key and certificate, if the options give any. */
export async function loadIdentity(options: TlsOptions): Promise<Identity | undefined> {
  const { cert, key, keyStore, keyStorePassword, keyPassword } = options;
  if (keyStore !== undefined) {
    if ((cert ?? key) !== undefined)
      throw new TlsError('other', 'Set either "keyStore", or "cert" and "key": not both.');
    const owner = describeOption('keyStore', keyStore);
    const store = await openStore('keyStore', keyStore, keyStorePassword);
    const privateKey = chooseKey(store.keys, options.keyAlias, owner).unlock(keyPassword ?? keyStorePassword ?? '');
    return toIdentity(privateKey, store.certificates, owner);
  }
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) {
    throw new TlsError(
      'other',
      'The TLS options "cert" and "key" go together. For one file that holds both, set both.',
    );
  }
  const privateKey = await readPrivateKey(key, keyPassword);
  return toIdentity(privateKey, await readCertificates('cert', cert), describeOption('cert', cert));
}

/** The certificates to trust as PEM, or `undefined` to trust the public CAs. */
export async function loadTrust({ ca, trustStore, trustStorePassword }: TlsOptions): Promise<string[] | undefined> {
  if (ca === undefined && trustStore === undefined) return undefined;
  const trusted = ca === undefined ? [] : await readCertificates('ca', ca);
  if (trustStore !== undefined) {
    const store = await openStore('trustStore', trustStore, trustStorePassword);
    if (store.certificates.length === 0) {
      throw new TlsError('other', `${describeOption('trustStore', trustStore)} holds no certificate to trust.`);
    }
    trusted.push(...store.certificates);
  }
  return trusted.map(String);
}
