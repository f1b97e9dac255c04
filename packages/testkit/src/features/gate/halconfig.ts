import { didYouMean, formatPath, isValues } from '@org/core/basics';
import { type DataPath, type Document, FileError, readDocument } from '@org/loader';
import { z } from '@org/stage-kit';
import { convertText } from '@org/stage-kit/runtime';
import { isOperatorResource } from '../../documents/service-profile.ts';

export { isSecretReference } from '@org/core/basics';

/** Every scalar as it was written, since a password such as `007` or `yes` is text. A blank one is not set. */
function asWritten(document: Document, path: DataPath, value: unknown, expand: (text: string) => string): unknown {
  if (Array.isArray(value) || value === null) return value;
  if (!isValues(value)) return expand(document.spelling(path) ?? String(value)) || undefined;
  const entries = Object.entries(value).map(([key, child]) => [
    key,
    asWritten(document, [...path, key], child, expand),
  ]);
  return Object.fromEntries(entries);
}

/** Reads the settings that a schema names from another tool's config file. No error repeats a value. */
export function readSettings<Schema extends z.ZodType>(
  document: Document,
  schema: Schema,
  root: DataPath = [],
  expand = (text: string): string => text,
): z.output<Schema> {
  const value = root.reduce((parent, key) => Reflect.get(Object(parent) as object, key), document.value) ?? {};
  const parsed = schema.safeParse(convertText(schema, asWritten(document, root, value, expand)));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues as [z.core.$ZodIssue];
  const problem = path.length > 0 ? `${formatPath(path)}: ${message}` : 'Expected a map of settings.';
  throw new FileError(document.file, problem, document.locate([...root, ...path]));
}

const text = z.string().optional();
const Trust = z.object({ enabled: z.boolean().optional(), trustStore: text, trustStorePassword: text });

const Deployment = z.object({
  timezone: text,
  security: z.object({ apiSecurity: z.object({ overrideBaseUrl: text, ssl: Trust.optional() }).optional() }).optional(),
  webhook: z.object({ trust: Trust.optional() }).optional(),
});

const KLEAT_KEYS = ['security', 'webhook', 'timezone', 'providers', 'persistentStorage', 'version'];

/** What is read from a Halyard or kleat file. What the file does not set is `undefined`. */
export interface Halconfig {
  readonly isHalyard: boolean;
  /** The URL may be a mere path, where Deck's server passes requests to Gate. */
  readonly gate: { readonly url?: string; readonly ssl?: z.output<typeof Trust> };
  readonly webhookTrust?: z.output<typeof Trust>;
  readonly timeZone?: string;
}

function currentDeployment(file: string, deployments: readonly unknown[], current: unknown): number {
  const names = deployments.map((each) => (isValues(each) ? String(each.name) : ''));
  const name = String(current ?? (names.length === 1 ? names[0] : 'default'));
  if (names.includes(name)) return names.indexOf(name);
  throw new FileError(file, `deploymentConfigurations has no deployment "${name}".${didYouMean(name, names)}`);
}

/** Reads Halyard's config, at its current deployment, or kleat's or the Operator's, which are one deployment alone. */
export function readHalconfig(file: string): Halconfig {
  const document = readDocument(file);
  const whole = isValues(document.value) ? document.value : {};
  const { deploymentConfigurations: deployments, currentDeployment: current } = whole;
  const isHalyard = Array.isArray(deployments);
  const operator = [document.value].flat().findIndex(isOperatorResource);
  if (!isHalyard && operator < 0 && !KLEAT_KEYS.some((key) => key in whole)) {
    throw new FileError(
      file,
      'Expected a Halyard file, with "deploymentConfigurations", a kleat file or a SpinnakerService.',
    );
  }
  const root = isHalyard
    ? ['deploymentConfigurations', currentDeployment(file, deployments, current)]
    : operator < 0
      ? []
      : [...(Array.isArray(document.value) ? [operator] : []), 'spec', 'spinnakerConfig', 'config'];
  const { timezone, security, webhook } = readSettings(document, Deployment, root);
  const { overrideBaseUrl, ssl } = security?.apiSecurity ?? {};
  return { isHalyard, gate: { url: overrideBaseUrl, ssl }, webhookTrust: webhook?.trust, timeZone: timezone };
}
