import { didYouMean, isValues } from '@org/core/basics';
import { FileError, readDocument } from '@org/loader';
import { z } from '@org/stage-kit';
import { readSettings } from './read-settings.ts';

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
  readonly gate: { readonly url?: string; readonly ssl?: z.output<typeof Trust> };
  readonly webhookTrust?: z.output<typeof Trust>;
  readonly timeZone?: string;
}

/** Whether a value only names a secret in a store that Spinnaker reads, as `encrypted:s3!…` does. */
export const isSecretReference = (value: string | undefined): boolean =>
  /^encrypted(File)?:(?!noop!)/.test(value ?? '');

function currentDeployment(file: string, deployments: readonly unknown[], current: unknown): number {
  const names = deployments.map((each) => (isValues(each) ? String(each.name) : ''));
  const name = String(current ?? (names.length === 1 ? names[0] : 'default'));
  if (names.includes(name)) return names.indexOf(name);
  throw new FileError(file, `deploymentConfigurations has no deployment "${name}".${didYouMean(name, names)}`);
}

/** Reads Halyard's config, at its current deployment, or kleat's, which is one deployment alone. */
export function readHalconfig(file: string): Halconfig {
  const document = readDocument(file);
  const whole = isValues(document.value) ? document.value : {};
  const { deploymentConfigurations: deployments, currentDeployment: current } = whole;
  const isHalyard = Array.isArray(deployments);
  if (!isHalyard && !KLEAT_KEYS.some((key) => key in whole)) {
    throw new FileError(file, 'Expected a Halyard file, with "deploymentConfigurations", or a kleat file.');
  }
  const root = isHalyard ? ['deploymentConfigurations', currentDeployment(file, deployments, current)] : [];
  const { timezone, security, webhook } = readSettings(document, Deployment, root);
  const { overrideBaseUrl, ssl } = security?.apiSecurity ?? {};
  if (overrideBaseUrl !== undefined && !/^https?:\/\/[^\s@]+$/.test(overrideBaseUrl)) {
    const place = document.locate([...root, 'security', 'apiSecurity', 'overrideBaseUrl']);
    throw new FileError(file, 'overrideBaseUrl must be an http:// or https:// URL, with no user or password.', place);
  }
  return { isHalyard, gate: { url: overrideBaseUrl, ssl }, webhookTrust: webhook?.trust, timeZone: timezone };
}
