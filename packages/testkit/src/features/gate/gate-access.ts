import { existsSync } from 'node:fs';
import { UsageError } from '@org/core/basics';
import type { Credentials, TlsOptions } from '@org/stage-kit';
import { type TlsFlags, tlsFromFlags } from '../../terminal/tls-flags.ts';
import { type Halconfig, isSecretReference, readHalconfig } from './halconfig.ts';
import { defaultSpinConfig, readSpinConfig, type SpinConfig } from './spin-config.ts';

/** The flags that say where Gate is and how to get in. */
export interface GateFlags extends TlsFlags {
  readonly gateUrl?: string;
  readonly user?: string;
  readonly tlsKeyAlias?: string;
  readonly spinConfig?: string;
  readonly halconfig?: string;
}

export interface GateAccess {
  readonly url: string;
  readonly credentials: Credentials;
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

function ownCredentials({ user }: GateFlags, env: NodeJS.ProcessEnv): Credentials | undefined {
  if (user === undefined && env.GATE_TOKEN) return { token: env.GATE_TOKEN.trim() };
  const username = user ?? env.GATE_USER;
  if (!username) return undefined;
  if (username.includes(':') || !env.GATE_PASSWORD) {
    throw new UsageError("Give the user's name alone, and the password in the variable GATE_PASSWORD.");
  }
  return { username, password: env.GATE_PASSWORD };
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
  const { ca, trustStore, ...identity } = tlsFromFlags(flags);
  const { insecureSkipVerify, ...spinIdentity } = spin.tls ?? {};
  const ownTrust = { ca, trustStore, trustStorePassword: env.GATE_TLS_TRUST_STORE_PASSWORD };
  return {
    ...((ca ?? trustStore) ? ownTrust : { ...otherTrust(), insecureSkipVerify }),
    ...(Object.values(identity).some(Boolean) ? identity : spinIdentity),
    keyAlias: flags.tlsKeyAlias,
    keyPassword: env.GATE_TLS_KEY_PASSWORD,
    keyStorePassword: env.GATE_TLS_KEY_STORE_PASSWORD,
  };
}

/** Works out how to reach Gate from the flags, then the environment, a halconfig, and spin's config. */
export function gateAccess(flags: GateFlags, env: NodeJS.ProcessEnv, spinFile = defaultSpinConfig()): GateAccess {
  const warnings: string[] = [];
  const halconfig = flags.halconfig === undefined ? undefined : readHalconfig(flags.halconfig);
  let spin = flags.spinConfig || existsSync(spinFile) ? readSpinConfig(flags.spinConfig ?? spinFile, env) : {};
  const url = checkUrl(flags.gateUrl ?? (env.GATE_URL || undefined) ?? halconfig?.gate.url ?? spin.url);
  // Credentials that were saved for one Gate go to another only when their file is named.
  const isForOther = spin.url !== undefined && (!URL.canParse(spin.url) || new URL(spin.url).origin !== url.origin);
  if (isForOther && !flags.spinConfig) spin = {};

  const tls = tlsFor(flags, env, spin, () => trustFromHalconfig(halconfig, warnings));
  if (tls.insecureSkipVerify) warnings.push("Gate's certificate is not checked: spin's config has ignoreCertErrors.");
  return { url: url.href, credentials: ownCredentials(flags, env) ?? spin.credentials ?? {}, tls, warnings };
}
