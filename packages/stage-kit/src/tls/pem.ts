import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { messageOf } from '@org/core/runtime';
import { TlsError } from './tls-error.ts';

/** A private key and its chain of certificates, as PEM. */
export interface Identity {
  key: string;
  cert: string;
}

/** The contents of a PKCS#12 or JKS file. */
export interface Store {
  readonly keys: StoredKey[];
  readonly certificates: X509Certificate[];
}

export interface StoredKey {
  readonly alias: string;
  unlock(password: string): KeyObject;
}

const MAX_FILE_BYTES = 8 * 2 ** 20;

const isPemText = (value: string): boolean => value.includes('-----BEGIN ');

/** Names an option in an error, with its file. PEM text is never shown, since it may be a key. */
export function describeOption(option: string, value: string): string {
  const isPath = !isPemText(value) && value.length < 250 && !value.includes('\n');
  return isPath ? `The TLS option "${option}" (${value})` : `The TLS option "${option}"`;
}

/** The bytes of an option that is either PEM text or the path of a file. */
export async function readOption(option: string, value: string): Promise<Buffer> {
  // Environment variables often carry PEM with its line breaks written as \n.
  if (isPemText(value)) return Buffer.from(value.replaceAll('\\n', '\n'));
  let problem = `is larger than ${MAX_FILE_BYTES} bytes`;
  try {
    if ((await stat(value)).size <= MAX_FILE_BYTES) return await readFile(value);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    problem = code === 'ENOENT' ? 'names a file that does not exist' : `cannot be read (${code})`;
  }
  throw new TlsError('other', `${describeOption(option, value)} ${problem}.`);
}

/** Every certificate of a PEM option, or the one of a DER file. */
export async function readCertificates(option: string, value: string): Promise<X509Certificate[]> {
  const bytes = await readOption(option, value);
  const blocks = bytes.toString().match(/-----BEGIN CERTIFICATE-----[\s\w+/=]+-----END CERTIFICATE-----/g);
  try {
    return (blocks ?? [bytes]).map((block) => new X509Certificate(block));
  } catch (error) {
    const advice = 'A PKCS#12 or JKS file belongs in "keyStore" or "trustStore".';
    const message = `${describeOption(option, value)} holds no readable certificate. ${advice}`;
    throw new TlsError('other', message, { cause: error });
  }
}

export async function readPrivateKey(value: string, passphrase: string | undefined): Promise<KeyObject> {
  const bytes = await readOption('key', value);
  try {
    return createPrivateKey({ key: bytes, passphrase: passphrase ?? '' });
  } catch (error) {
    const owner = describeOption('key', value);
    if (!bytes.includes('ENCRYPTED'))
      throw new TlsError('other', `${owner} is no PEM private key: ${messageOf(error)}`);
    const problem = passphrase === undefined ? 'is encrypted, and has no password' : 'has the wrong password';
    throw new TlsError('wrongPassword', `${owner} ${problem}. Give its passphrase in "keyPassword".`);
  }
}

/** Pairs a key with its certificate, and follows that certificate's issuers among the others. */
export function toIdentity(key: KeyObject, certificates: readonly X509Certificate[], owner: string): Identity {
  const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (leaf === undefined) throw new TlsError('other', `${owner} holds no certificate for the private key.`);
  const chain = new Set([leaf]);
  // A set's iteration also visits what is added during it.
  for (const certificate of chain) {
    const issuer = certificates.find((candidate) => certificate.checkIssued(candidate));
    if (issuer) chain.add(issuer);
  }
  return { key: key.export({ type: 'pkcs8', format: 'pem' }).toString(), cert: [...chain].join('') };
}
