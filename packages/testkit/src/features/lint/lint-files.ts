import { didYouMean, UsageError } from '@org/core/basics';
import { FileError, isModuleName } from '@org/loader';
import type { ExpressionFunction } from '@org/stage-kit';
import { declared, declaredStages, namespaceOf, toPlugin } from '@org/stage-kit/runtime';
import { findFiles, type FoundFile } from '../../documents/find-files.ts';
import {
  type Item,
  KIND_NAMES,
  type KnownItem,
  readContents,
  readItems,
  templateFor,
  UnknownContentsError,
} from '../../documents/read-contents.ts';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { type CiFlags, formatAnnotation, wantsAnnotations } from '../../reporters/github.ts';
import { formatSarif } from '../../reporters/sarif.ts';
import { isWorthReading } from '../../scenarios/find-jobs.ts';
import { EXIT, type ExitStatus, print, printAside, printError } from '../../terminal/output.ts';
import { type Colors, colorsFor, count, printable } from '../../terminal/text.ts';
import type { Extensions } from './analysis.ts';
import type { Finding } from './finding.ts';
import { lintConfig, lintItem } from './lint-item.ts';
import { isRuleName, RULES } from './rule-list.ts';

export interface LintFlags extends CiFlags {
  readonly plugin?: readonly string[];
  readonly template?: readonly string[];
  readonly disable?: readonly string[];
  readonly allowWarnings?: boolean;
  readonly json?: boolean;
  readonly sarif?: string;
}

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

/** What plugins declare. They are neither configured nor bound, so lint needs no secrets. */
async function loadExtensions(names: readonly string[]): Promise<Extensions> {
  const plugins = [];
  for (const name of names) plugins.push(toPlugin(await loadUserPlugin(name)));
  const functions = plugins.map((plugin) => {
    const own = Object.entries(plugin.functions ?? {}).map(([name, each]) => [
      name,
      declared<ExpressionFunction>(each),
    ]);
    return [namespaceOf(plugin), Object.fromEntries(own)];
  });
  return { stages: plugins.flatMap(declaredStages), functions: Object.fromEntries(functions) };
}

const LINTED: readonly KnownItem['kind'][] = ['pipeline', 'template', 'templateConfig'];

/** The pipelines, templates and configs in a file. Anything else is an error only in a file that was named. */
function readSubjects({ path, named }: FoundFile): KnownItem[] {
  try {
    if (isModuleName(path) || !(named || isWorthReading(path))) return [];
    const contents = readContents(path);
    const items = contents.kind === 'data' ? contents.items : [];
    // A shell's *.yml names the scenarios beside the pipelines too.
    const other = items.find(({ kind }) => !LINTED.includes(kind) && kind !== 'scenario');
    if (!other || !named) return items.filter(({ kind }) => LINTED.includes(kind));
    throw new FileError(
      path,
      `Expected a pipeline or a template, but this is ${KIND_NAMES[other.kind]}.`,
      other.locate([]),
    );
  } catch (error) {
    if (!named && error instanceof UnknownContentsError) return [];
    throw error;
  }
}

function formatFinding(
  { file, line, column, severity, rule, message }: Finding,
  { red, yellow, dim, bold }: Colors,
): string {
  const label = severity === 'error' ? red(severity) : yellow(severity);
  return `${bold(printable(`${file}:${line}:${column}`))}: ${label}: ${printable(message)} ${dim(`[${rule}]`)}`;
}

function formatTotals(findings: readonly Finding[], subjects: number): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const found =
    findings.length === 0
      ? 'No findings'
      : `${count(errors, 'error')} and ${count(findings.length - errors, 'warning')}`;
  return `${found} in ${count(subjects, 'pipeline')}.`;
}

function printFindings(findings: readonly Finding[], subjects: number, flags: LintFlags): void {
  const colors = colorsFor(process.stdout);
  if (flags.json)
    print(
      JSON.stringify(
        findings.map(({ column: _column, ...finding }) => finding),
        null,
        2,
      ),
    );
  else if (subjects > 0)
    print([...findings.map((each) => formatFinding(each, colors)), formatTotals(findings, subjects)].join('\n'));
  if (wantsAnnotations(flags.github)) {
    for (const finding of findings)
      (flags.json ? printAside : print)(formatAnnotation({ ...finding, title: finding.rule }));
  }
  if (flags.sarif !== undefined) saveFile(flags.sarif, formatSarif(findings, RULES));
}
