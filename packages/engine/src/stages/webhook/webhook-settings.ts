import { UsageError, type Values } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { isMap, keysOf, matchesJavaPattern, setKey } from '@org/expression';
import { readFlag, readInteger, readIntegers, readMap, readMaps, readText } from '../settings.ts';
import { explainUrlRefusal, toList } from './url-restrictions.ts';

/** A type of stage that an operator has made from a webhook. */
export interface PreconfiguredWebhook {
  /** What it puts into a stage's context, over whatever the pipeline sets. */
  readonly context: Values;
  /** Sent, but never stored. */
  readonly sensitiveHeaders: Values;
}

/** An entry of `webhook.allowedRequests`. */
interface AllowedRequest {
  readonly allows: (method: string, url: string) => boolean;
  /** Whether Orca sends the request again after a timeout. */
  readonly safeToRetry: boolean;
}

/** What Orca's config says about webhooks. */
export interface WebhookSettings {
  /** By stage type. */
  readonly preconfigured: ReadonlyMap<string, PreconfiguredWebhook>;
  readonly defaultRetryStatusCodes: readonly number[];
  readonly readTimeoutMs: number;
  readonly maxResponseBytes?: number;
  readonly maxRequestBytes?: number;
  readonly requireAccount?: boolean;
  readonly followRedirects?: boolean;
  /** Absent unless `allowedRequestsEnabled` is set. */
  readonly allowedRequests?: readonly AllowedRequest[];
  /** `user-configured-url-restrictions`. Without it, the defaults only cause a warning, as an operator may have changed them. */
  readonly urlRestrictions?: Values;
  /** Returns the `https.Agent` for `webhook.trust` and `webhook.identity`. */
  readonly agent?: () => Promise<object>;
}

type Reader = (values: Values, key: string) => unknown;

/** Spring reads `status-json-path` as `statusJsonPath`. */
function toCamelCase(key: string): string {
  return key.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
}

function camelCased(values: Values): Values {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [toCamelCase(key), value]));
}

function readCodes(values: Values, key: string): number[] | undefined {
  return values[key] == null ? undefined : readIntegers({ [key]: toList(values[key]) }, key);
}

function readHeaders(values: Values, key: string): Values | undefined {
  const given = values[key];
  if (given == null) return undefined;
  // The value is left out of the message, since it may be a secret.
  if (!isMap(given)) throw new UsageError(`"${key}" must be a map.`);
  const headers: Values = {};
  for (const name of keysOf(given)) setKey<unknown>(headers, name, toList(given[name] ?? []).map(String));
  return headers;
}

const readMethod: Reader = (values, key) => readText(values, key)?.toUpperCase();

const READERS: Readonly<Record<string, Reader>> = {
  url: readText,
  method: readMethod,
  customHeaders: readHeaders,
  payload: readText,
  parameterValues: readMap,
  parameterData: readMap,
  permissions: readMap,
  failFastStatusCodes: readCodes,
  retryStatusCodes: readCodes,
  waitForCompletion: readFlag,
  waitBeforeMonitor: readInteger,
  statusUrlResolution: readText,
  statusUrlJsonPath: readText,
  statusJsonPath: readText,
  progressJsonPath: readText,
  successStatuses: readText,
  canceledStatuses: readText,
  terminalStatuses: readText,
  signalCancellation: readFlag,
  cancelEndpoint: readText,
  cancelMethod: readMethod,
  cancelPayload: readText,
};

function toWebhook(entry: Values): PreconfiguredWebhook {
  const given = Object.entries(READERS).filter(([key]) => entry[key] != null);
  const context = Object.fromEntries(given.map(([key, read]) => [key, read(entry, key)]));
  return { context, sensitiveHeaders: readHeaders(entry, 'sensitiveHeaders') ?? {} };
}

function toAllowedRequest(entry: Values): AllowedRequest {
  const methods = toList(entry.httpMethods ?? []);
  const key = /^pattern.?matches$/i.test(readText(entry, 'matchStrategy') ?? '') ? 'urlPattern' : 'urlPrefix';
  const wanted = readText(entry, key);
  if (wanted === undefined) throw new UsageError(`An entry of "allowedRequests" has no "${key}".`);
  const fits = (url: string): boolean =>
    key === 'urlPrefix' ? url.startsWith(wanted) : matchesJavaPattern(url, wanted);
  return {
    allows: (method, url) => methods.includes(method) && fits(url),
    safeToRetry: readFlag(entry, 'safeToRetry'),
  };
}

/** @internal A section of Orca's config, with keys in camel case. Spring also accepts `webhook.trust.enabled` as one key. */
export function configSection(config: Values, name: string): Values | undefined {
  const entries = Object.entries(camelCased(config)).flatMap(([key, value]): [string, unknown][] => {
    if (key === toCamelCase(name)) return Object.entries(camelCased(readMap({ [name]: value }, name) ?? {}));
    return key.startsWith(`${toCamelCase(name)}.`) ? [[key.slice(key.indexOf('.') + 1), value]] : [];
  });
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

/** @internal Why Orca's config certainly keeps it from sending a request. */
export function whyRefused(settings: WebhookSettings, method: string, url: string): string | undefined {
  const { urlRestrictions, allowedRequests } = settings;
  const restricted = urlRestrictions && explainUrlRefusal(url, urlRestrictions);
  if (restricted || !allowedRequests || !URL.canParse(url) || allowedRequests.some(({ allows }) => allows(method, url)))
    return restricted;
  return `Orca refuses this ${method} to ${new URL(url).host}: no entry of webhook.allowedRequests in its config allows it.`;
}

/** Reads what concerns webhooks from the contents of an `orca-local.yml`. */
export function readWebhookSettings(orcaConfig: Values): WebhookSettings {
  let place = 'webhook';
  try {
    const section = configSection(orcaConfig, 'webhook') ?? {};
    const preconfigured = new Map<string, PreconfiguredWebhook>();
    const settings = {
      preconfigured,
      defaultRetryStatusCodes: readCodes(section, 'defaultRetryStatusCodes') ?? [429],
      readTimeoutMs: readInteger(section, 'readTimeoutMs') ?? 20_000,
      maxResponseBytes: readInteger(section, 'maxResponseBytes') || undefined,
      maxRequestBytes: readInteger(section, 'maxRequestBytes') || undefined,
      requireAccount: readFlag(section, 'requireAccount'),
      followRedirects: section.followRedirects == null || readFlag(section, 'followRedirects'),
      allowedRequests: readFlag(section, 'allowedRequestsEnabled')
        ? (readMaps(section, 'allowedRequests') ?? []).map(camelCased).map(toAllowedRequest)
        : undefined,
      urlRestrictions: configSection(orcaConfig, 'user-configured-url-restrictions'),
    };
    for (const [index, entry] of (readMaps(section, 'preconfigured') ?? []).map(camelCased).entries()) {
      place = `webhook.preconfigured[${index}]`;
      const type = readText(entry, 'type');
      if (type === undefined) throw new UsageError('"type" is missing.');
      const isEnabled = entry.enabled == null || readFlag(entry, 'enabled');
      if (isEnabled && !preconfigured.has(type)) preconfigured.set(type, toWebhook(entry));
    }
    place = 'user-configured-url-restrictions';
    // This reports a malformed setting now, and not at the first request.
    explainUrlRefusal('https://example.com', settings.urlRestrictions ?? {});
    return settings;
  } catch (error) {
    throw new UsageError(`Orca's config, at ${place}: ${messageOf(error)}`);
  }
}
