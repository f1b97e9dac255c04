import { readWebhookSettings, type WebhookSettings } from '@org/engine';
import type { Values } from '@org/stage-kit';
import { readMap } from '../documents/index.ts';

const PLACEHOLDER = /\$\{(\w+)(?::([^{}]*))?\}/g;

/** Spring leaves a placeholder as it is when it has neither a value nor a default. */
function fill(text: unknown): string {
  return String(text).replace(
    PLACEHOLDER,
    (all, name: string, fallback?: string) => process.env[name] ?? fallback ?? all,
  );
}

function filledIn(headers: Values): Values {
  return Object.fromEntries(Object.entries(headers).map(([name, values]) => [name, [values].flat().map(fill)]));
}

/** The webhooks of an `orca-local.yml`, with the tokens in their sensitive headers taken from the environment. */
export function readOrcaConfig(source: Values | string): WebhookSettings {
  const settings = readWebhookSettings(typeof source === 'string' ? readMap(source).data : source);
  const webhooks = [...settings.preconfigured].map(
    ([type, webhook]) => [type, { ...webhook, sensitiveHeaders: filledIn(webhook.sensitiveHeaders) }] as const,
  );
  return { ...settings, preconfigured: new Map(webhooks) };
}
