import { readWebhookSettings, type WebhookSettings } from '@org/engine';
import { getKey, isMap, keysOf, setKey } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { isSecretName, replacePlaceholders, type Secrets } from '@org/stage-kit/runtime';
import { readMap } from '../documents/read-contents.ts';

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

/** The webhooks of an `orca-local.yml`, with its placeholders filled in from the environment and the file itself. */
export function readOrcaConfig(
  given: Values | string,
  secrets: Secrets,
): { webhooks: WebhookSettings; notes: string[] } {
  const config = typeof given === 'string' ? readMap(given).data : given;
  const source = { config, secrets, notes: new Set<string>(), open: [] };
  const sections = Object.entries(config).filter(([key]) => key.split('.')[0] === 'webhook');
  const webhooks = readWebhookSettings(fillAll(Object.fromEntries(sections), source) as Values);
  return { webhooks, notes: [...source.notes] };
}
