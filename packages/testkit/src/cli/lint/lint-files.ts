import { didYouMean, isModuleName, UsageError } from '@org/stage-kit/loader';
import { type Item, type KnownItem, readItems, templateFor } from '../../documents/index.ts';
import type { Finding } from '../../lint/finding.ts';
import { lintConfig, lintItem } from '../../lint/lint-item.ts';
import { isRuleName, RULES } from '../../lint/rule-list.ts';
import type { Extensions } from '../../lint/subject.ts';
import type { LintFlags } from '../commands/lint.ts';
import { printError } from '../errors.ts';
import { EXIT, type ExitStatus } from '../exit-status.ts';
import { findFiles } from '../find-files.ts';
import { loadExtensions } from './load-extensions.ts';
import { printFindings } from './print-findings.ts';
import { readSubjects } from './read-subjects.ts';

/** Does some work, or reports its bad input and gives nothing. */
type Attempt = <Result>(work: () => Result[]) => Result[];

const IN_FOLDERS = '**/*.{json,jsonc,yml,yaml}';

function disabledRules({ disable = [] }: LintFlags): Set<string> {
  const names = disable.flatMap((list) => list.split(',')).map((name) => name.trim());
  const unknown = names.find((name) => !isRuleName(name));
  if (unknown === undefined) return new Set(names);
  const known = Object.keys(RULES);
  throw new UsageError(
    `There is no rule "${unknown}".${didYouMean(unknown, known) || ` The rules are: ${known.join(', ')}.`}`,
  );
}

/** A template that a config uses is linted with it, and any other by itself. */
function lintItems(
  items: readonly KnownItem[],
  given: readonly Item[],
  extensions: Extensions,
  attempt: Attempt,
): Finding[] {
  const found = items.filter(({ kind }) => kind === 'template');
  const used = new Set<unknown>();
  const ofConfigs = items
    .filter(({ kind }) => kind === 'templateConfig')
    .flatMap((config) =>
      attempt(() => {
        const template = templateFor(config, given.length > 0 ? given : found);
        used.add(template);
        return lintConfig(config, template, extensions);
      }),
    );
  const others = items.filter((item) => item.kind !== 'templateConfig' && !used.has(item));
  return [...ofConfigs, ...others.flatMap((item) => attempt(() => lintItem(item, extensions)))];
}

/** In the order of their lines. Two configs of one template find the same things in it. */
function inOrder(findings: readonly Finding[]): Finding[] {
  const distinct = [...new Map(findings.map((finding) => [JSON.stringify(finding), finding])).values()];
  return distinct.sort(
    (a, b) => Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line || a.column - b.column,
  );
}

/** `testkit lint`. A file with bad input does not keep the others from being linted. */
export async function lintFiles(args: readonly string[], flags: LintFlags): Promise<ExitStatus> {
  let hasBadInput = false;
  const attempt: Attempt = (work) => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      printError(error.message);
      hasBadInput = true;
      return [];
    }
  };

  const disabled = disabledRules(flags);
  const files = await findFiles(args, IN_FOLDERS);
  const modules = files.filter(({ path, named }) => named && isModuleName(path)).map(({ path }) => path);
  const extensions = await loadExtensions([...(flags.plugin ?? []), ...modules]);
  const templates = (flags.template ?? []).flatMap((file) => readItems(file, 'template'));
  const items = files.flatMap((file) => attempt(() => readSubjects(file)));
  if (items.length === 0 && !hasBadInput) throw new UsageError(`Found no pipeline or template in ${args.join(', ')}.`);

  const findings = inOrder(lintItems(items, templates, extensions, attempt).filter(({ rule }) => !disabled.has(rule)));
  printFindings(findings, items.length, flags);
  if (hasBadInput) return EXIT.badInput;
  return findings.some(({ severity }) => severity === 'error' || !flags.allowWarnings) ? EXIT.failed : EXIT.ok;
}
