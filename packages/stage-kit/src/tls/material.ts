import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { messageOf } from '@org/core/runtime';
import {
  describeOption,
  type Identity,
  readCertificates,
  readOption,
  readPrivateKey,
  type Store,
  type StoredKey,
  toIdentity,
} from './pem.ts';
import { TlsError } from './tls-error.ts';
import type { TlsOptions } from './tls-options.ts';

const JKS_MAGIC = 'feedfeed';
const DER_SEQUENCE = 0x30;

async function readJks(bytes: Buffer, password: string, owner: string): Promise<Store> {
  const { default: jks } = await import('jks-js');
  const store: Store = { keys: [], certificates: [] };
  for (const entry of jks.parseJks(bytes, password)) {
    const chain = ('chain' in entry ? entry.chain : [entry.cert]).map(({ value }) => new X509Certificate(value));
    store.certificates.push(...chain);
    if (!('chain' in entry)) continue;
    const unlock = (keyPassword: string): KeyObject => {
      try {
        return createPrivateKey(jks.decrypt(entry.protectedPrivateKey, keyPassword));
      } catch (error) {
        const key = `${owner}: the key "${entry.alias}"`;
        if (messageOf(error) !== 'Cannot recover key') throw new TlsError('other', `${key} is of an unsupported kind.`);
        throw new TlsError('wrongPassword', `${key} has the wrong password. Give its own in "keyPassword".`);
      }
    };
    store.keys.push({ alias: entry.alias, unlock });
  }
  return store;
}

/** Opens a store by its content, not its name: keytool writes PKCS#12 into files called `.jks`. */
async function openStore(option: 'keyStore' | 'trustStore', path: string, password?: string): Promise<Store> {
  const owner = describeOption(option, path);
  const bytes = await readOption(option, path);
  const isJks = bytes.toString('hex', 0, 4) === JKS_MAGIC;
  if (!isJks && bytes[0] !== DER_SEQUENCE) {
    const instead = option === 'keyStore' ? '"cert" and "key"' : '"ca"';
    throw new TlsError('other', `${owner} is neither PKCS#12 nor JKS. A PEM file belongs in ${instead}.`);
  }
  try {
    return isJks
      ? await readJks(bytes, password ?? '', owner)
      : (await import('./pkcs12.ts')).readPkcs12(bytes, password ?? '');
  } catch (error) {
    const cause = messageOf(error);
    if (!/Password verification failed|Invalid password|wrong password|Failed to decrypt/.test(cause)) {
      throw new TlsError('other', `${owner} is damaged, or is no key store: ${cause}`, { cause: error });
    }
    const problem = password === undefined ? 'needs a password' : 'has the wrong password';
    throw new TlsError('wrongPassword', `${owner} ${problem}. Give it in "${option}Password".`);
  }
}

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
