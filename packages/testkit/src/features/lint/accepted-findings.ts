// Applies the `lint` section of testkit.yml to findings.
import { dirname, resolve } from 'node:path';
import { didYouMean } from '@org/core/basics';
import { type DataPath, FileError } from '@org/loader';
import { type AcceptedFinding, createSettingsFinder, type ProjectSettings } from '../../documents/project-settings.ts';
import type { Finding } from './finding.ts';
import { isRuleName, RULES } from './rule-list.ts';

/** What is wrong with a rule's name, if anything. */
export function ruleProblem(name: string): string | undefined {
  if (isRuleName(name)) return undefined;
  const known = Object.keys(RULES);
  return `There is no rule "${name}".${didYouMean(name, known) || ` The rules are: ${known.join(', ')}.`}`;
}

function errorIn({ document }: ProjectSettings, path: DataPath, problem: string): FileError {
  return new FileError(document.file, problem, document.locate(['lint', ...path]));
}

function checkRuleNames(settings: ProjectSettings): void {
  const check = (name: string, ...path: DataPath): void => {
    const problem = ruleProblem(name);
    if (problem) throw errorIn(settings, path, problem);
  };
  settings.disable.forEach((name, index) => check(name, 'disable', index));
  settings.accept.forEach(({ rule }, index) => check(rule, 'accept', index, 'rule'));
}

const fileOf = ({ folder }: ProjectSettings, { file }: AcceptedFinding): string =>
  resolve(folder, file.replaceAll('\\', '/'));

/**
 * Drops the findings that are turned off or accepted. An entry accepts one finding, so that a new one of the same kind
 * is still reported, and an entry that accepts nothing in a linted file gets a warning.
 */
export async function applySettings(
  findings: readonly Finding[],
  linted: readonly { readonly file: string }[],
): Promise<{ open: Finding[]; accepted: number; warnings: string[] }> {
  const findSettings = createSettingsFinder();
  const settingsOf = new Map<string, ProjectSettings | undefined>();
  for (const { file } of [...linted, ...findings]) settingsOf.set(resolve(file), await findSettings(dirname(file)));
  const all = [...new Set(settingsOf.values())].filter((settings) => settings !== undefined);
  all.forEach(checkRuleNames);

  const used = new Set<AcceptedFinding>();
  const open = findings.filter(({ file, rule, message }) => {
    const settings = settingsOf.get(resolve(file));
    if (settings === undefined) return true;
    const fits = (entry: AcceptedFinding): boolean =>
      entry.rule === rule && fileOf(settings, entry) === resolve(file) && message.includes(entry.message ?? '');
    const entries = settings.accept.filter((entry) => !used.has(entry) && fits(entry));
    const entry = entries.find((each) => each.message !== undefined) ?? entries[0];
    if (entry) used.add(entry);
    return !entry && !settings.disable.includes(rule);
  });
  const warnings = all.flatMap((settings) =>
    settings.accept.flatMap((entry, index) =>
      used.has(entry) || !settingsOf.has(fileOf(settings, entry))
        ? []
        : errorIn(settings, ['accept', index], 'This entry matches no finding. Remove it.').message,
    ),
  );
  return { open, accepted: used.size, warnings };
}
