import type { Values } from '@org/stage-kit';
import { stringify } from 'yaml';
import type { WebhookEntry } from './webhook-entry.ts';

/** What `generate` sets in `orca-local.yml`. */
export interface OrcaSettings {
  readonly webhook: { readonly preconfigured: readonly WebhookEntry[]; trust?: Values; identity?: Values };
  readonly tasks?: { readonly executionWindow: { readonly timezone: string } };
}

/** Writes YAML 1.1, as Spring reads it: there, text such as `no` or `1:30` needs quotes. */
export function toYaml(value: unknown): string {
  return stringify(value, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
}
