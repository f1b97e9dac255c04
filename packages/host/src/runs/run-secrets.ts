import { createSecrets, MASK, type Secrets } from '@org/stage-kit/runtime';
import type { RunRecord } from './run-record.ts';

/**
 * The host's secrets, and those that one run meets, such as a token in a request. Were they shared, they would pile up
 * for as long as the host lives, and one pipeline's `?token=prod` would garble the outputs of all others.
 */
export interface RunSecrets extends Secrets {
  /** Those of the run's own that stand in its record, and so must still be masked after a pause or a restart. */
  stored(): string[] | undefined;
}

function standsIn(text: string, secret: string): boolean {
  const alone = createSecrets();
  alone.add(secret);
  return alone.maskText(text) !== text;
}

export function secretsOfRun(record: RunRecord, ofHost: Secrets): RunSecrets {
  const secrets = ofHost.copy();
  const own = new Set<string>();

  function add(secret: string): void {
    own.add(secret);
    secrets.add(secret);
  }

  function stored(): string[] | undefined {
    const met = [...own].filter((secret) => ofHost.maskText(secret) !== MASK);
    if (met.length === 0) return undefined;
    const text = JSON.stringify(record.state);
    return met.filter((secret) => standsIn(text, secret));
  }

  for (const secret of record.secrets ?? []) add(secret);
  return { ...secrets, add, stored };
}
