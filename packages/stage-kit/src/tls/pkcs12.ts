import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { messageOf } from '@org/core/runtime';
import forge from 'node-forge';
import type { Store } from './pem.ts';

const { asn1, pkcs12, pki } = forge;

const toDer = (value: forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
const partsOf = (sequence: forge.asn1.Asn1): forge.asn1.Asn1[] => sequence.value as forge.asn1.Asn1[];

function decrypt(bytes: Buffer, password: string): forge.pkcs12.Pkcs12Pfx {
  const file = asn1.fromDer(bytes.toString('binary'));
  try {
    return pkcs12.pkcs12FromAsn1(file, password);
  } catch (error) {
    const inUtf8 = Buffer.from(password).toString('binary');
    if (inUtf8 === password || messageOf(error).includes('MAC')) throw error;
    // The MAC takes the password as UTF-16 and AES takes it as UTF-8, but node-forge has one spelling for both.
    // The MAC, which is the file's third part, has just passed.
    return pkcs12.pkcs12FromAsn1({ ...file, value: partsOf(file).slice(0, 2) }, inUtf8);
  }
}

/** node-forge writes the parameters of an RSA-PSS signature wrongly. The signed part has them as they were. */
function encode(certificate: forge.pki.Certificate): forge.asn1.Asn1 {
  const whole = pki.certificateToAsn1(certificate);
  const algorithm = partsOf(certificate.tbsCertificate).find(({ type }) => type === asn1.Type.SEQUENCE);
  if (algorithm) partsOf(whole)[1] = algorithm;
  return whole;
}

/** jks-js reads PKCS#12 too, but drops a key's chain and fails on an entry that has no alias. */
export function readPkcs12(bytes: Buffer, password: string): Store {
  const store: Store = { keys: [], certificates: [] };
  // node-forge decodes only RSA, and leaves any other key or certificate in `asn1`.
  for (const bag of decrypt(bytes, password).safeContents.flatMap((contents) => contents.safeBags)) {
    const alias: string | undefined = bag.attributes.friendlyName?.[0];
    if (bag.type === pki.oids.certBag) {
      store.certificates.push(new X509Certificate(toDer(bag.cert ? encode(bag.cert) : bag.asn1)));
    } else {
      const key = toDer(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
      const unlock = (): KeyObject => createPrivateKey({ key, format: 'der', type: 'pkcs8' });
      store.keys.push({ alias: alias ?? String(store.keys.length + 1), unlock });
    }
  }
  return store;
}
