import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { messageOf } from '@org/core/runtime';
import { describeOption, readOption } from './pem.ts';
import { TlsError } from './tls-error.ts';

export interface StoredKey {
  readonly alias: string;
  unlock(password: string): KeyObject;
}

export interface Store {
  readonly keys: StoredKey[];
  readonly certificates: X509Certificate[];
}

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

/** jks-js reads PKCS#12 too, but drops a key's chain and fails on an entry that has no alias. */
async function readPkcs12(bytes: Buffer, password: string): Promise<Store> {
  const { asn1, pkcs12, pki } = (await import('node-forge')).default;
  const toDer = (value: Parameters<typeof asn1.toDer>[0]): Buffer =>
    Buffer.from(asn1.toDer(value).getBytes(), 'binary');
  const { safeContents } = pkcs12.pkcs12FromAsn1(asn1.fromDer(bytes.toString('binary')), password);
  const store: Store = { keys: [], certificates: [] };
  // node-forge decodes only RSA, and leaves any other key or certificate in `asn1`.
  for (const bag of safeContents.flatMap((contents) => contents.safeBags)) {
    const alias: string | undefined = bag.attributes.friendlyName?.[0];
    if (bag.type === pki.oids.certBag) {
      store.certificates.push(new X509Certificate(toDer(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1)));
    } else {
      const key = toDer(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
      const unlock = (): KeyObject => createPrivateKey({ key, format: 'der', type: 'pkcs8' });
      store.keys.push({ alias: alias ?? String(store.keys.length + 1), unlock });
    }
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
    return isJks ? await readJks(bytes, password ?? '', owner) : await readPkcs12(bytes, password ?? '');
  } catch (error) {
    const cause = messageOf(error);
    if (!/Password verification failed|Invalid password|wrong password|Failed to decrypt/.test(cause)) {
      throw new TlsError('other', `${owner} is damaged, or is no key store: ${cause}`, { cause: error });
    }
    const problem = password === undefined ? 'needs a password' : 'has the wrong password';
    throw new TlsError('wrongPassword', `${owner} ${problem}. Give it in "${option}Password".`);
  }
}
