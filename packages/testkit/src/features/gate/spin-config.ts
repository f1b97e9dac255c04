import { homedir } from 'node:os';
import { join } from 'node:path';
import { readDocument } from '@org/loader';
import { type Credentials, type TlsOptions, z } from '@org/stage-kit';
import { readSettings } from './read-settings.ts';

const text = z.string().optional();
const Login = z.object({ username: text, password: text }).optional();
const Cached = z.object({ cachedToken: z.object({ access_token: text, accesstoken: text }).optional() }).optional();

const SpinFile = z.object({
  gate: z.object({ endpoint: text }).optional(),
  auth: z
    .object({
      enabled: z.boolean().optional(),
      ignoreCertErrors: z.boolean().optional(),
      x509: z.object({ certPath: text, keyPath: text, cert: text, key: text }).optional(),
      basic: Login,
      ldap: Login,
      oauth2: Cached,
      google_service_account: Cached,
      iap: z.object({ iapIdToken: text }).optional(),
    })
    .optional(),
});

/** What the `spin` command's config file says about Gate. */
export interface SpinConfig {
  readonly url?: string;
  readonly credentials?: Credentials;
  readonly tls?: TlsOptions;
}

export const defaultSpinConfig = (): string => join(homedir(), '.spin', 'config');

const expandHome = (path: string | undefined): string | undefined => path?.replace(/^~(?=[\\/])/, () => homedir());

/** Reads spin's config. As in spin, `$NAME` and `${NAME}` come from the environment, and `auth` needs `enabled`. */
export function readSpinConfig(file: string, env: NodeJS.ProcessEnv): SpinConfig {
  const expand = (value: string): string =>
    value.replace(
      /\$(?:\{(\w+)\}|(\w+))/g,
      (_match, braced?: string, bare?: string) => env[braced ?? bare ?? ''] ?? '',
    );
  const { gate, auth } = readSettings(readDocument(file), SpinFile, [], expand);
  if (!auth?.enabled) return { url: gate?.endpoint };

  const { x509, basic, ldap, oauth2, google_service_account: google, iap } = auth;
  const cached = oauth2?.cachedToken ?? google?.cachedToken;
  return {
    url: gate?.endpoint,
    // Gate's LDAP login takes basic auth as well as its form.
    credentials: { token: iap?.iapIdToken ?? cached?.access_token ?? cached?.accesstoken, ...(basic ?? ldap) },
    tls: {
      cert: expandHome(x509?.certPath) ?? x509?.cert,
      key: expandHome(x509?.keyPath) ?? x509?.key,
      insecureSkipVerify: auth.ignoreCertErrors,
    },
  };
}
