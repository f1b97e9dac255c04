import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Of the PEM keys and the keys in a true JKS, of the stores from openssl, and of the stores from keytool. */
export const PASSWORDS = { key: 'key-passphrase', p12: 'export-password', store: 'store-password' } as const;

/** A folder of keys, certificates and stores. */
export interface Certificates {
  path(file: string): string;
  read(file: string): string;
  remove(): void;
}

type Run = (command: string) => Promise<unknown>;

const UNLOCK = `-passin pass:${PASSWORDS.key}`;

async function makeKey(run: Run, name: string): Promise<void> {
  // The keys that Spinnaker's guide describes are RSA. The others are EC, which is quicker to make and must work too.
  if (name === 'ca' || name === 'server')
    await run(`openssl genrsa -des3 -out ${name}.key -passout pass:${PASSWORDS.key} 2048`);
  else
    await run(
      `openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -des3 -pass pass:${PASSWORDS.key} -out ${name}.key`,
    );
}

async function makeCa(run: Run, name: string): Promise<void> {
  await makeKey(run, name);
  await run(`openssl req -new -x509 -days 365 -key ${name}.key -out ${name}.crt -subj /CN=${name} ${UNLOCK}`);
}

async function issue(
  run: Run,
  name: string,
  { cn = 'localhost', by = 'ca', days = 365, extensions = '' } = {},
): Promise<void> {
  await makeKey(run, name);
  await run(`openssl req -new -key ${name}.key -out ${name}.csr -subj /CN=${cn} ${UNLOCK}`);
  const signer = `-CA ${by}.crt -CAkey ${by}.key -CAcreateserial ${UNLOCK}`;
  await run(
    `openssl x509 -req -days ${days} -in ${name}.csr -out ${name}.crt ${signer} ${extensions && `-extfile ${extensions}`}`,
  );
}

async function exportP12(run: Run, name: string, extra = `-clcerts -name ${name}`): Promise<void> {
  const files = `-in ${name}.crt -inkey ${name}.key -out ${name}.p12`;
  await run(`openssl pkcs12 -export ${files} ${extra} ${UNLOCK} -password pass:${PASSWORDS.p12}`);
}

async function makeStore(run: Run, file: string, type: 'pkcs12' | 'jks', aliases: string[]): Promise<void> {
  const keytool = 'keytool -J-XX:TieredStopAtLevel=1 -noprompt';
  const keyPassword = type === 'jks' ? PASSWORDS.key : PASSWORDS.store;
  for (const alias of aliases) {
    const from = `-srckeystore ${alias}.p12 -srcstoretype pkcs12 -srcalias ${alias} -srcstorepass ${PASSWORDS.p12}`;
    const to = `-destkeystore ${file} -deststoretype ${type} -destalias ${alias} -deststorepass ${PASSWORDS.store}`;
    await run(`${keytool} -importkeystore ${from} ${to} -destkeypass ${keyPassword}`);
  }
  await run(`${keytool} -importcert -keystore ${file} -alias ca -file ca.crt -storepass ${PASSWORDS.store}`);
}

/**
 * Makes, with openssl, a `.key` (encrypted with DES3) and a `.crt` for each of:
 * - `ca`, and `other-ca`, which signed only `stranger`;
 * - `server` (localhost and 127.0.0.1), `client`, `cn-only` (localhost, with no SAN), `expired` and `misnamed`;
 * - `chained`, signed by `intermediate`, which `ca` signed.
 *
 * `server.p12`, `client.p12` and `chained.p12` (no alias; with the intermediate) come from openssl too.
 * With `stores`, keytool adds two stores that each hold the keys `server` and `client` and the certificate `ca`:
 * `pkcs12.jks`, which despite its name is PKCS#12, as in Spinnaker's guide, and `true.jks`.
 */
export async function makeCertificates({ stores = false } = {}): Promise<Certificates> {
  const folder = mkdtempSync(join(tmpdir(), 'stage-kit-tls-'));
  const path = (file: string): string => join(folder, file);
  const run: Run = (command) => {
    const [program = '', ...args] = command.trim().split(/ +/);
    return promisify(execFile)(program, args, { cwd: folder });
  };
  writeFileSync(path('local.ext'), 'subjectAltName=DNS:localhost,IP:127.0.0.1\n');
  writeFileSync(path('ca.ext'), 'basicConstraints=critical,CA:TRUE\n');

  await Promise.all([makeCa(run, 'ca'), makeCa(run, 'other-ca')]);
  await issue(run, 'server', { extensions: 'local.ext' });
  await issue(run, 'client', { cn: 'orca' });
  await issue(run, 'cn-only');
  await issue(run, 'expired', { days: -1, extensions: 'local.ext' });
  await issue(run, 'misnamed', { cn: 'elsewhere.test' });
  await issue(run, 'stranger', { by: 'other-ca', extensions: 'local.ext' });
  await issue(run, 'intermediate', { cn: 'intermediate', extensions: 'ca.ext' });
  await issue(run, 'chained', { by: 'intermediate', extensions: 'local.ext' });
  await Promise.all([
    exportP12(run, 'server'),
    exportP12(run, 'client'),
    exportP12(run, 'chained', '-certfile intermediate.crt'),
  ]);
  if (stores) {
    const aliases = ['server', 'client'];
    await Promise.all([makeStore(run, 'pkcs12.jks', 'pkcs12', aliases), makeStore(run, 'true.jks', 'jks', aliases)]);
  }
  return {
    path,
    read: (file) => readFileSync(path(file), 'utf8'),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
