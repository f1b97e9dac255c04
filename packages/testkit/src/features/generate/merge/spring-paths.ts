import { isValues } from '@org/core/basics';
import { stringify } from 'yaml';

export type Path = readonly (string | number)[];

/** How far a file's data goes along a setting's name. */
export interface Found {
  /** The keys as the file spells them. */
  readonly path: Path;
  /** The rest of the name, which the file lacks. */
  readonly missing: Path;
  readonly value: unknown;
}

const relaxed = (step: string | number): string => String(step).toLowerCase().replace(/[-_]/g, '');

/** Follows a setting's name as Spring does: keys may be dotted, and differ in case, `-` and `_`. */
export function follow(value: unknown, name: Path, path: Path = []): Found {
  let best: Found = { path, missing: name, value };
  const [step] = name;
  if (step === undefined) return best;
  if (typeof step === 'number') {
    return Array.isArray(value) && step < value.length ? follow(value[step], name.slice(1), [...path, step]) : best;
  }
  for (const [key, child] of Object.entries(isValues(value) ? value : {})) {
    const parts = key.split('.');
    if (!parts.every((part, index) => relaxed(part) === relaxed(name[index] ?? '.'))) continue;
    const found = follow(child, name.slice(parts.length), [...path, key]);
    if (found.missing.length < best.missing.length) best = found;
  }
  return best;
}

/** The value of a setting, however the file spells its name. */
export function settingIn(data: unknown, name: Path): unknown {
  const { missing, value } = follow(data, name);
  return missing.length === 0 ? value : undefined;
}

/** Writes YAML 1.1, as Spring reads it: there, text such as `no` or `1:30` needs quotes. */
export function toYaml(value: unknown): string {
  return stringify(value, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
}
