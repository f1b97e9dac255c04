import { UsageError, type Values } from '@org/core';
import { messageOf } from '@org/core/runtime';
import { isMap, keysOf, setKey } from '@org/expression';
import { readFlag, readInteger, readIntegers, readMap, readMaps, readText } from '../settings.ts';

/** A type of stage that an operator has made from a webhook. */
export interface PreconfiguredWebhook {
  /** What it puts into a stage's context, over whatever the pipeline gives. */
  readonly context: Values;
  /** Sent, but never stored. */
  readonly sensitiveHeaders: Values;
}

/** The `webhook` section of Orca's config. */
export interface WebhookSettings {
  /** By stage type. */
  readonly preconfigured: ReadonlyMap<string, PreconfiguredWebhook>;
  readonly defaultRetryStatusCodes: readonly number[];
  readonly readTimeoutMs: number;
  readonly maxResponseBytes?: number;
}

type Reader = (values: Values, key: string) => unknown;

/** Spring reads `status-json-path` as `statusJsonPath`. */
function camelCased(values: Values): Values {
  const toCamelCase = (key: string): string => key.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [toCamelCase(key), value]));
}

/** Spring reads text with commas as a list. */
function toList(value: unknown): unknown[] {
  return Array.isArray(value)
    ? value
    : String(value)
        .trim()
        .split(/\s*,\s*/);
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

/** Reads the `webhook` section from the contents of an `orca-local.yml`. */
export function readWebhookSettings(orcaConfig: Values): WebhookSettings {
  let place = 'webhook';
  try {
    const section = camelCased(readMap(orcaConfig, 'webhook') ?? {});
    if ('webhook.preconfigured' in orcaConfig) section.preconfigured ??= orcaConfig['webhook.preconfigured'];
    const preconfigured = new Map<string, PreconfiguredWebhook>();
    const settings = {
      preconfigured,
      defaultRetryStatusCodes: readCodes(section, 'defaultRetryStatusCodes') ?? [429],
      readTimeoutMs: readInteger(section, 'readTimeoutMs') ?? 20_000,
      maxResponseBytes: readInteger(section, 'maxResponseBytes') || undefined,
    };
    for (const [index, entry] of (readMaps(section, 'preconfigured') ?? []).map(camelCased).entries()) {
      place = `webhook.preconfigured[${index}]`;
      const type = readText(entry, 'type');
      if (type === undefined) throw new UsageError('"type" is missing.');
      const isEnabled = entry.enabled == null || readFlag(entry, 'enabled');
      if (isEnabled && !preconfigured.has(type)) preconfigured.set(type, toWebhook(entry));
    }
    return settings;
  } catch (error) {
    throw new UsageError(`Orca's config, at ${place}: ${messageOf(error)}`);
  }
}
