import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { configSection, explainUrlRefusal, readWebhookSettings, type WebhookSettings } from '@org/engine';
import { getKey, isMap, keysOf, setKey } from '@org/expression';
import { StageKitError, type TlsOptions, type Values } from '@org/stage-kit';
import { isSecretName, loadClientTls, replacePlaceholders, type Secrets } from '@org/stage-kit/runtime';
import { readOrcaProfile } from '../documents/service-profile.ts';

const PROPERTY_NAME = /^[\w.-]+$/;

/** Spring's placeholders in one `orca-local.yml`. */
interface Placeholders {
  readonly config: Values;
  readonly secrets: Secrets;
  readonly notes: Set<string>;
  /** The properties being filled in, which must not be asked for again. */
  readonly open: readonly string[];
}

function propertyOf(config: Values, name: string): unknown {
  const stepDown = (holder: unknown, key: string): unknown => (isMap(holder) ? getKey(holder, key) : undefined);
  return getKey(config, name) ?? name.split('.').reduce(stepDown, config);
}

function lookUp(name: string, source: Placeholders): string | undefined {
  const variable = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  const property = source.open.includes(name) ? undefined : propertyOf(source.config, name);
  const isScalar = property != null && !isMap(property) && !Array.isArray(property);
  const value =
    variable ?? (isScalar ? fill(String(property), { ...source, open: [...source.open, name] }) : undefined);
  if (value !== undefined && isSecretName(name)) source.secrets.add(value);
  return value;
}

/** Spring leaves alone a placeholder with neither a value nor a default, which is how expressions get through. */
function fill(text: string, source: Placeholders): string {
  return replacePlaceholders(text, (written) => {
    const placeholder = fill(written, source);
    const [name = '', ...rest] = placeholder.split(':');
    const value = lookUp(name, source);
    if (value !== undefined || rest.length === 0) return value ?? `\${${placeholder}}`;
    if (!PROPERTY_NAME.test(name)) {
      source.notes.add(
        `In Orca's config, Spring takes \${${written}} for a placeholder, and keeps only what follows its colon. Write \\\${ to keep the expression.`,
      );
    }
    return rest.join(':');
  });
}

function fillAll(value: unknown, source: Placeholders): unknown {
  if (typeof value === 'string') return fill(value, source);
  if (Array.isArray(value)) return value.map((item) => fillAll(item, source));
  if (!isMap(value)) return value;
  const filled: Values = {};
  for (const key of keysOf(value)) setKey(filled, key, fillAll(value[key], source));
  return filled;
}

/** What a run takes from an `orca-local.yml`. */
export interface OrcaConfig {
  readonly webhooks: WebhookSettings;
  /** The `job` section. */
  readonly jobs: Values | undefined;
  /** The zone of execution windows. */
  readonly timeZone: string | undefined;
  /** Applies the URL restrictions to the URL helpers of expressions. */
  readonly checkUrl: (url: string) => string | undefined;
  /** It grows during the run. */
  readonly notes: ReadonlySet<string>;
}

const READ_SECTIONS = /^(webhook|job|tasks|user-?configured-?url-?restrictions)(\.|$)/i;

/** Settings that change how Orca runs a pipeline, and that a run does not apply. */
const UNAPPLIED = /^(tasks\.(?!executionWindow\.timezone)|expression\.|dryrun\.enabled|webhook\.validateAccount)/i;

/** Every setting by its full name, such as `tasks.global.backOffPeriod`. Dashes are removed, as Spring ignores them. */
function flatten(value: unknown, name = ''): [string, unknown][] {
  if (!isMap(value)) return [[name.slice(1), value]];
  return keysOf(value).flatMap((key) =>
    flatten(value[key], `${name}.${key.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase())}`),
  );
}

/** Orca's names for the options of `webhook.trust` and `webhook.identity`. */
const TLS_FILES = {
  ca: 'trust.trustPem',
  trustStore: 'trust.trustStore',
  cert: 'identity.identityCertPem',
  key: 'identity.identityKeyPem',
  keyStore: 'identity.identityStore',
};
const TLS_PASSWORDS = {
  trustStorePassword: 'trust.trustStorePassword',
  keyStorePassword: 'identity.identityStorePassword',
  keyPassword: 'identity.identityStoreKeyPassword',
};

/** The agent for webhooks that really connect. A path leads from the config's folder. */
function webhookAgent(
  settings: ReadonlyMap<string, unknown>,
  folder: string,
  source: Placeholders,
): WebhookSettings['agent'] {
  const isOn = (name: string): boolean => String(settings.get(`webhook.${name}`)) === 'true';
  const read = (names: Record<string, string>): [string, string][] =>
    Object.entries(names).flatMap(([option, name]): [string, string][] => {
      const value = settings.get(`webhook.${name}`);
      return value && isOn(name.replace(/\..*/, '.enabled')) ? [[option, String(value)]] : [];
    });
  const [files, passwords] = [read(TLS_FILES), read(TLS_PASSWORDS)];
  if (files.length === 0 && !isOn('insecureTrustSelfSigned') && !isOn('insecureSkipHostnameVerification'))
    return undefined;

  async function create(): Promise<object> {
    const [{ Agent }, { rootCertificates }] = await Promise.all([import('node:https'), import('node:tls')]);
    const paths = files.map(([option, file]) => [option, resolve(folder, file)] as const);
    const present = paths.filter(([, path]) => existsSync(path));
    for (const [, path] of paths.filter((entry) => !present.includes(entry))) {
      source.notes.add(
        `Orca's config names ${path} for the TLS of webhooks. That file is not on this machine, so it was not used.`,
      );
    }
    const options: TlsOptions = {
      ...Object.fromEntries([...present, ...passwords]),
      insecureSkipVerify: isOn('insecureTrustSelfSigned'),
    };
    const { ca, ...tls } = await loadClientTls(options);
    const anyName = isOn('insecureSkipHostnameVerification') && { checkServerIdentity: () => undefined };
    // Orca trusts these as well as the public authorities.
    return new Agent({ ...tls, ...anyName, ca: ca && [...rootCertificates, ...ca] });
  }
  let agent: Promise<object> | undefined;
  return () => (agent ??= create());
}

/** Reads an `orca-local.yml`, with its placeholders filled in from the environment and the file itself. */
export function readOrcaConfig(given: Values | string, secrets: Secrets): OrcaConfig {
  const config = typeof given === 'string' ? readOrcaProfile(given) : given;
  const source = { config, secrets, notes: new Set<string>(), open: [] };
  const filled = fillAll(
    Object.fromEntries(Object.entries(config).filter(([key]) => READ_SECTIONS.test(key))),
    source,
  ) as Values;
  const settings = new Map(flatten({ ...config, ...filled }));
  const unapplied = [...settings.keys()].filter((name) => UNAPPLIED.test(name));
  if (unapplied.length > 0)
    source.notes.add(`These settings of Orca's config were not applied: ${unapplied.join(', ')}.`);
  const agent = webhookAgent(settings, typeof given === 'string' ? dirname(given) : '.', source);
  const webhooks = { ...readWebhookSettings(filled), agent };
  return {
    webhooks,
    jobs: configSection(filled, 'job'),
    timeZone: settings.get('tasks.executionWindow.timezone') as string | undefined,
    notes: source.notes,
    checkUrl(url) {
      const refusal = explainUrlRefusal(url, webhooks.urlRestrictions ?? {});
      if (refusal && webhooks.urlRestrictions) throw new StageKitError(refusal);
      return refusal && `An expression fetches a URL. By default ${refusal}`;
    },
  };
}
