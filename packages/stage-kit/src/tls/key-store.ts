import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { messageOf } from '@org/core/runtime';
import { describeOption, readOption } from './pem.ts';
import type { Store } from './store.ts';
import { TlsError } from './tls-error.ts';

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
export async function openStore(option: 'keyStore' | 'trustStore', path: string, password?: string): Promise<Store> {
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
