import { isValues } from '@org/core/basics';
import { FileError } from '@org/loader';
import type { OrcaSettings } from '../orca/orca-settings.ts';
import type { WebhookEntry } from '../orca/webhook-entry.ts';
import type { Path } from './spring-paths.ts';
import { createYamlEditor, type YamlEditor } from './yaml-editor.ts';

const ENTRIES = ['webhook', 'preconfigured'];

/** Removed from an entry that no longer has them. `parameterValues` there would replace those of every pipeline. */
const OWNED_KEYS = ['description', 'parameters', 'parameterValues'];

/** Orca prefers a store to a PEM file, so a store that is already set would hide ours. */
const STORES = [
  ['trust', 'trustPem', 'trustStore'],
  ['identity', 'identityKeyPem', 'identityStore'],
] as const;

function mergeValue(editor: YamlEditor, name: Path, value: unknown): void {
  if (!isValues(value)) return editor.set(name, value);
  for (const [key, child] of Object.entries(value)) mergeValue(editor, [...name, key], child);
}

function mergeEntry(editor: YamlEditor, entry: WebhookEntry, file: string): void {
  const present = editor.get(ENTRIES) || [];
  if (!Array.isArray(present)) throw new FileError(file, 'webhook.preconfigured must be a list.');
  const index = present.findIndex((each) => isValues(each) && each.type === entry.type);
  if (index < 0) return editor.set([...ENTRIES, present.length], entry);
  // Whether the stage is offered is the operator's choice, as is whatever else they added, such as permissions.
  const { enabled: _enabled, ...generated } = entry;
  mergeValue(editor, [...ENTRIES, index], generated);
  for (const key of OWNED_KEYS) if (!(key in entry)) editor.set([...ENTRIES, index, key], undefined);
}

/** Puts settings into the text of an `orca-local.yml`. Its other entries, comments and layout stay as they are. */
export function mergeSettings(text: string, file: string, settings: OrcaSettings): Omit<YamlEditor, 'set'> {
  if (/^[^#\n]*\bpreconfigured(\[\d+\]|\.\d+)[^\s:]*:/m.test(text)) {
    throw new FileError(file, 'webhook.preconfigured is written with indexes in its keys. Write it as a list.');
  }
  const editor = createYamlEditor(text, file, ENTRIES);
  const { preconfigured, ...tls } = settings.webhook;
  for (const [section, pem, store] of STORES) {
    if (!tls[section]?.[pem] || !editor.get(['webhook', section, store])) continue;
    const problem = `Orca would use webhook.${section}.${store}, which other webhooks may need, and ignore ${pem}.`;
    throw new FileError(file, `${problem} Put the PEM file's contents in that store, or remove the setting.`);
  }
  for (const entry of preconfigured) mergeEntry(editor, entry, file);
  mergeValue(editor, [], { ...settings, webhook: tls });
  return editor;
}
