import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isValues } from '@org/core/basics';
import { FileError, readDocument, readText } from '@org/loader';
import type { Values } from '@org/stage-kit';
import { type Path, settingIn, toYaml } from './merge/spring-paths.ts';
import { createYamlEditor, type YamlEditor } from './merge/yaml-editor.ts';
import { type GeneratedFile, type GenerateOptions, MARK } from './target.ts';

export type Service = 'orca' | 'gate';

/** A service's settings file: a new one, or with `--merge` one that has other settings too. */
export interface SettingsFile {
  readonly path: string;
  /** A setting that the file already has. A new file has none. */
  get(name: Path): unknown;
  /** The file with these settings. Where it is merged, `merge` puts them in. */
  with(settings: Values, merge: (editor: YamlEditor) => void): GeneratedFile & { readonly content: string };
}

export const settingsPath = (out: string, service: Service): string => join(out, `${service}-local.yml`);

/** Sets each leaf of `value`, so that other keys beside them stay. */
export function mergeValue(editor: YamlEditor, name: Path, value: unknown): void {
  if (!isValues(value)) return editor.set(name, value);
  for (const [key, child] of Object.entries(value)) {
    // Spring reads `a.b` as `b` inside `a`, so the file may spell it either way.
    const steps = [...name, ...key.split('.')];
    if (key.includes('.') && editor.get(steps) === undefined) editor.set([...name, key], child);
    else mergeValue(editor, steps, child);
  }
}

/** Whether Orca's and Gate's settings are merged into one file, such as the Operator's. */
export const isOneFile = ({ mergeInto, mergeGateInto }: GenerateOptions): boolean =>
  mergeInto !== undefined && mergeGateInto !== undefined && resolve(mergeInto) === resolve(mergeGateInto);

/**
 * @param main the setting by which one of a file's several documents is chosen
 * @param planned the file's text, where it already has changes that are not yet written
 */
export function openSettings(service: Service, options: GenerateOptions, main: Path, planned?: string): SettingsFile {
  const shared = service === 'orca' ? options.mergeInto : options.mergeGateInto;
  if (shared === undefined) {
    const path = settingsPath(options.out, service);
    return { path, get: () => undefined, with: (settings) => ({ path, content: `# ${MARK}\n${toYaml(settings)}` }) };
  }
  const present = existsSync(shared) ? readText(shared) : '';
  const original = planned?.replaceAll('\r\n', '\n') ?? present;
  const hadCrLf = present !== '' && /\r\0?\n/.test(readFileSync(shared, 'latin1'));
  const editor = createYamlEditor(original, shared, main, service);
  return {
    path: shared,
    get: (name) => editor.get(name),
    with(_settings, merge) {
      merge(editor);
      // Once it is shared with other settings, the file is no longer one that may be written over.
      const text = editor.text() === original ? original : editor.text().replace(`# ${MARK}\n`, '');
      return { path: shared, content: hadCrLf ? text.replaceAll('\n', '\r\n') : text };
    },
  };
}

const isHostEntry = (entry: unknown): boolean => isValues(entry) && /\/stages\/[^/]+\/runs$/.test(String(entry.url));

/** Whether writing over a file would lose what somebody else put there. */
function holdsOtherSettings(path: string): boolean {
  const isMarked = readText(path).includes(MARK);
  try {
    const { value } = readDocument(path);
    const entries = settingIn(value, ['webhook', 'preconfigured']);
    if (Array.isArray(entries) && !entries.every(isHostEntry)) return true;
    return !isMarked && typeof value === 'object' && value !== null;
  } catch {
    return !isMarked;
  }
}

/** Stops `generate` from writing over a settings file that is not its own. */
export function refuseToReplace(path: string): void {
  if (!existsSync(path) || !holdsOtherSettings(path)) return;
  throw new FileError(path, 'This file has settings that were not generated. Add --merge to keep them, or remove it.');
}
