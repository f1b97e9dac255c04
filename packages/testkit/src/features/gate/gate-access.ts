import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '@org/core/basics';
import { readDocument, type TlsFlags, tlsFromFlags, tlsPasswords } from '@org/loader';
import { type Credentials, type TlsOptions, z } from '@org/stage-kit';
import { type Halconfig, isSecretReference, readHalconfig, readSettings } from './halconfig.ts';

const text = z.string().optional();
const Login = z.object({ username: text, password: text }).optional();
const CachedToken = z.object({ access_token: text, accesstoken: text, idToken: text, expiry: text }).optional();

const SpinFile = z.object({
  gate: z.object({ endpoint: text }).optional(),
  auth: z
    .object({
      enabled: z.boolean().optional(),
      ignoreCertErrors: z.boolean().optional(),
      x509: z.object({ certPath: text, keyPath: text, cert: text, key: text }).optional(),
      basic: Login,
      ldap: Login,
      oauth2: z.object({ provider: text, cachedToken: CachedToken }).optional(),
      google_service_account: z.object({ cachedToken: CachedToken }).optional(),
      iap: z.object({ iapIdToken: text, cachedToken: CachedToken }).optional(),
    })
    .optional(),
});

/** What the `spin` command's config file says about Gate. */
interface SpinConfig extends Pick<GateAccess, 'loginPath' | 'isFormLogin' | 'loginAdvice'> {
  readonly url?: string;
  readonly credentials?: Credentials;
  readonly tls?: TlsOptions;
}

const defaultSpinConfig = (): string => join(homedir(), '.spin', 'config');

const expandHome = (path: string | undefined): string | undefined => path?.replace(/^~(?=[\\/])/, () => homedir());

/** Reads spin's config. As in spin, `$NAME` and `${NAME}` come from the environment, and `auth` needs `enabled`. */
function readSpinConfig(file: string, env: NodeJS.ProcessEnv): SpinConfig {
  const expand = (value: string): string =>
    value.replace(
      /\$(?:\{(\w+)\}|(\w+))/g,
      (_match, braced?: string, bare?: string) => env[braced ?? bare ?? ''] ?? '',
    );
  const { gate, auth } = readSettings(readDocument(file), SpinFile, [], expand);
  // spin uses a service account even where auth is not enabled.
  const { google_service_account: google } = auth ?? {};
  const { x509, basic, ldap, oauth2, iap, ignoreCertErrors } = auth?.enabled ? auth : ({} as NonNullable<typeof auth>);
  const cached = oauth2?.cachedToken ?? google?.cachedToken;
  const iapToken = iap?.iapIdToken ?? iap?.cachedToken?.idToken;
  const provider = oauth2 ? oauth2.provider : google && 'google';
  const renew = `spin's config has no saved token. Run any spin command to log in, or set GATE_TOKEN.`;
  return {
    url: gate?.endpoint,
    // Gate's LDAP login takes basic auth as well as its form.
    credentials: { token: iapToken ?? cached?.access_token ?? cached?.accesstoken, ...(basic ?? ldap) },
    loginPath: provider && `/login/oauth2/code/${encodeURIComponent(provider)}`,
    isFormLogin: ldap !== undefined,
    loginAdvice: (iap ?? oauth2 ?? google) && renew,
    tls: {
      cert: expandHome(x509?.certPath) ?? x509?.cert,
      key: expandHome(x509?.keyPath) ?? x509?.key,
      insecureSkipVerify: ignoreCertErrors,
    },
  };
}

/** The flags that say where Gate is and how to get in. */
export interface GateFlags extends TlsFlags {
  readonly gateUrl?: string;
  readonly user?: string;
  readonly spinConfig?: string;
  readonly halconfig?: string;
}

export interface GateAccess {
  readonly url: string;
  readonly credentials: Credentials;
  /** Sent with every request, as for a proxy in front of Gate. */
  readonly headers?: Record<string, string>;
  /** Where Gate exchanges a token for a session. */
  readonly loginPath?: string;
  /** Whether the user and password go to Gate's login form when basic auth is turned away. */
  readonly isFormLogin?: boolean;
  /** What to do when Gate wants a login and there are no credentials. */
  readonly loginAdvice?: string;
  readonly tls: TlsOptions;
  readonly warnings: readonly string[];
}

function checkUrl(text: string | undefined): URL {
  if (text === undefined) {
    throw new UsageError("Where is Gate? Give --gate-url, set GATE_URL, or set gate.endpoint in spin's config file.");
  }
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new UsageError("Gate's URL must start with https:// or http://, as in https://gate.example.com.");
  }
  if (url.username !== '') throw new UsageError("Gate's URL cannot hold a user. Give --user, and set GATE_PASSWORD.");
  return url;
}

/** The flags and variables win over spin's config, and fill in what spin would prompt for. */
function credentialsFor({ user }: GateFlags, env: NodeJS.ProcessEnv, saved: Credentials = {}): Credentials {
  if (user === undefined && env.GATE_TOKEN) return { token: env.GATE_TOKEN.trim() };
  const given = user ?? (env.GATE_USER || undefined);
  const username = given ?? saved.username;
  if (username === undefined || (given === undefined && saved.token)) return { token: saved.token };
  const password = env.GATE_PASSWORD || (username === saved.username ? saved.password : undefined);
  if (username.includes(':')) throw new UsageError("Give the user's name alone, and the password in GATE_PASSWORD.");
  if (!password) throw new UsageError(`There is no password for "${username}". Set the variable GATE_PASSWORD.`);
  return { username, password };
}

/** `GATE_HEADERS` has the form of spin's --default-headers. The error does not repeat it, as it may be a secret. */
function headersFrom({ GATE_HEADERS: list }: NodeJS.ProcessEnv): Record<string, string> | undefined {
  const entries = (list ? list.split(',') : []).map((entry): [string, string] => {
    const [, name, value = ''] = /^\s*([\w-]+)\s*=(.*)$/.exec(entry) ?? [];
    if (name === undefined) throw new UsageError('GATE_HEADERS takes NAME=VALUE pairs, separated by commas.');
    return [name, value.trim()];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Gate's own trust store holds the CA that signed its certificate. Its key store is never used: that key is Gate's. */
function trustFromHalconfig(halconfig: Halconfig | undefined, warnings: string[]): TlsOptions {
  const { enabled, trustStore, trustStorePassword } = halconfig?.gate.ssl ?? {};
  if (!enabled || trustStore === undefined) return {};
  if (existsSync(trustStore) && !isSecretReference(trustStorePassword)) return { trustStore, trustStorePassword };
  warnings.push(`Gate's trust store, ${trustStore}, or its password is not on this machine. Public CAs are trusted.`);
  return {};
}

function tlsFor(flags: GateFlags, env: NodeJS.ProcessEnv, spin: SpinConfig, otherTrust: () => TlsOptions): TlsOptions {
  const { ca, trustStore, keyAlias, ...identity } = tlsFromFlags(flags);
  const { trustStorePassword, ...keyPasswords } = tlsPasswords('GATE', env);
  const { insecureSkipVerify, ...spinIdentity } = spin.tls ?? {};
  const ownTrust = { ca, trustStore, trustStorePassword };
  return {
    ...((ca ?? trustStore) ? ownTrust : { ...otherTrust(), insecureSkipVerify }),
    ...(Object.values(identity).some(Boolean) ? identity : spinIdentity),
    keyAlias,
    ...keyPasswords,
  };
}

/** Works out how to reach Gate from the flags, then the environment, a halconfig, and spin's config. */
export function gateAccess(flags: GateFlags, env: NodeJS.ProcessEnv, spinFile = defaultSpinConfig()): GateAccess {
  const warnings: string[] = [];
  const halconfig = flags.halconfig === undefined ? undefined : readHalconfig(flags.halconfig);
  let spin = flags.spinConfig || existsSync(spinFile) ? readSpinConfig(flags.spinConfig ?? spinFile, env) : {};
  const { url: configured } = halconfig?.gate ?? {};
  const fromHalconfig = configured?.startsWith('/') ? undefined : configured;
  const address = flags.gateUrl ?? (env.GATE_URL || undefined) ?? fromHalconfig ?? spin.url;
  if (address === undefined && configured !== undefined) {
    throw new UsageError(`In ${flags.halconfig}, overrideBaseUrl is only the path ${configured}. Give --gate-url.`);
  }
  const url = checkUrl(address);
  // Credentials that were saved for one Gate go to another only when their file is named.
  const isForOther = spin.url !== undefined && (!URL.canParse(spin.url) || new URL(spin.url).origin !== url.origin);
  if (isForOther && !flags.spinConfig) spin = {};

  const tls = tlsFor(flags, env, spin, () => trustFromHalconfig(halconfig, warnings));
  if (tls.insecureSkipVerify) warnings.push("Gate's certificate is not checked: spin's config has ignoreCertErrors.");
  const credentials = credentialsFor(flags, env, spin.credentials);
  return { ...spin, url: url.href, credentials, headers: headersFrom(env), tls, warnings };
}
