import { existsSync, readFileSync } from 'node:fs';
import { isValues } from '@org/core/basics';
import { FileError, readDocument, readText } from '@org/loader';
import { type GeneratedFile, MARK } from './generated-file.ts';
import { mergeSettings } from './merge/merge-settings.ts';
import { settingIn } from './merge/spring-paths.ts';
import { type OrcaSettings, toYaml } from './orca/orca-settings.ts';
import type { Restrictions } from './orca/url-restrictions.ts';

/** An `orca-local.yml`, and the URL restrictions that it sets. */
export interface OrcaFile extends GeneratedFile {
  readonly restrictions?: Restrictions;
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

/** Stops `generate` from writing over an `orca-local.yml` that is not its own. */
export function refuseToReplace(path: string): void {
  if (!existsSync(path) || !holdsOtherSettings(path)) return;
  throw new FileError(path, 'This file has settings that were not generated. Add --merge to keep them, or remove it.');
}

export function newOrcaFile(path: string, settings: OrcaSettings): OrcaFile {
  return { path, text: `# ${MARK}\n${toYaml(settings)}` };
}

export function mergedOrcaFile(path: string, settings: OrcaSettings): OrcaFile {
  const original = existsSync(path) ? readText(path) : '';
  const merged = mergeSettings(original, path, settings);
  const hadCrLf = original !== '' && /\r\0?\n/.test(readFileSync(path, 'latin1'));
  // Once it is shared with other settings, the file is no longer one that may be written over.
  const text = merged.text() === original ? original : merged.text().replace(`# ${MARK}\n`, '');
  return {
    path,
    text: hadCrLf ? text.replaceAll('\n', '\r\n') : text,
    restrictions: (name) => merged.get(['userConfiguredUrlRestrictions', name]),
  };
}
