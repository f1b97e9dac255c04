import {
  defineRestClient,
  defineService,
  type Duration,
  RestError,
  type TlsOptions,
  UsageError,
  z,
} from '@org/stage-kit';

export interface Target {
  readonly url: string;
  readonly bodyContains?: string;
}

export type Reading = { readonly healthy: true } | { readonly healthy: false; readonly problem: string };

/** Asks a URL once how it is. */
export type Probe = (target: Target) => Promise<Reading>;

export const Probe = defineService<Probe>('health.probe');

interface ProbeSettings {
  readonly allowedHosts?: readonly string[];
  readonly requestTimeout: Duration;
  readonly tls?: TlsOptions;
}

const createClient = defineRestClient({ get: { method: 'GET', path: '', reply: z.string(), replyFormat: 'text' } });

function matches(host: string, pattern: string): boolean {
  return pattern.startsWith('*.') ? host.endsWith(pattern.slice(1)) : host === pattern;
}

export function createProbe({ allowedHosts, requestTimeout, tls }: ProbeSettings): Probe {
  return async ({ url, bodyContains = '' }) => {
    const { hostname } = new URL(url);
    if (allowedHosts && !allowedHosts.some((pattern) => matches(hostname, pattern))) {
      throw new UsageError(`The host ${hostname} is not in health.allowedHosts.`);
    }
    try {
      const body = await createClient({ baseUrl: url, timeout: requestTimeout, tls }).get();
      if (body.includes(bodyContains)) return { healthy: true };
      return { healthy: false, problem: `its body lacks ${JSON.stringify(bodyContains)}` };
    } catch (error) {
      if (!(error instanceof RestError)) throw error;
      // The body is left out: it would show any page that the host can reach to whoever can edit a pipeline.
      return { healthy: false, problem: error.failure === 'status' ? `it answered ${error.status}` : error.message };
    }
  };
}
