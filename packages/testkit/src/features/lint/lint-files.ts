import { resolve } from 'node:path';
import { UsageError } from '@org/core/basics';
import { FileError, isModuleName } from '@org/loader';
import type { ExpressionFunction } from '@org/stage-kit';
import { declared, declaredStages, namespaceOf, toPlugin } from '@org/stage-kit/runtime';
import { FileTally, findFiles, type FoundFile, isDataName, readFound } from '../../documents/find-files.ts';
import { referenceOf, schemaProblem, templateFor } from '../../documents/find-template.ts';
import {
  errorAt,
  isScenarioFileName,
  type Item,
  KIND_NAMES,
  type KnownItem,
  readContents,
  readItems,
} from '../../documents/read-contents.ts';
import { saveFile } from '../../documents/save-file.ts';
import { loadUserPlugin } from '../../documents/user-modules.ts';
import { type CiFlags, formatAnnotation, wantsAnnotations } from '../../reporters/github.ts';
import { formatSarif, type Refusal } from '../../reporters/sarif.ts';
import { EXIT, type ExitStatus, print, printAside, printError, printWarning } from '../../terminal/output.ts';
import { type Colors, colorsFor, count, printable } from '../../terminal/text.ts';
import { applySettings, ruleProblem } from './accepted-findings.ts';
import type { Extensions } from './analysis.ts';
import type { Finding } from './finding.ts';
import { lintConfig, lintItem } from './lint-item.ts';
import { RULES } from './rule-list.ts';

export interface LintFlags extends CiFlags {
  readonly plugin?: readonly string[];
  readonly template?: readonly string[];
  readonly disable?: readonly string[];
  readonly allowWarnings?: boolean;
  readonly json?: boolean;
  readonly sarif?: string;
}

/** Does some work on a file, or reports its bad input and returns nothing. */
type Attempt = <Result>(file: string, work: () => Result[]) => Result[];

function disabledRules({ disable = [] }: LintFlags): Set<string> {
  const names = disable.flatMap((list) => list.split(',')).map((name) => name.trim());
  const problem = names.map(ruleProblem).find(Boolean);
  if (problem !== undefined) throw new UsageError(problem);
  return new Set(names);
}

/** A template that a config uses is linted with it, and any other by itself. Returns the findings of each. */
function lintItems(
  items: readonly KnownItem[],
  given: readonly Item[],
  extensions: Extensions,
  attempt: Attempt,
): Finding[][] {
  const found = items.filter(({ kind }) => kind === 'template');
  const keyOf = ({ file, data }: Item): string => JSON.stringify([resolve(file), data.id, data.tag]);
  const used = new Set<string>();
  const ofConfigs = items
    .filter(({ kind }) => kind === 'templateConfig')
    .flatMap((config) =>
      attempt(config.file, () => {
        // A reference to an artifact has no id to compare, so the one template among the files is taken for it.
        const isLone = found.length === 1 && given.length === 0 && referenceOf(config.data).id === undefined;
        const template = templateFor(config, isLone ? found : given, found);
        used.add(keyOf(template));
        return [lintConfig(config, template, extensions)];
      }),
    );
  const others = items.filter(
    (item) => item.kind === 'pipeline' || (item.kind === 'template' && !used.has(keyOf(item))),
  );
  const lintAlone = (item: KnownItem): Finding[][] => {
    const problem = item.kind === 'template' ? schemaProblem(item) : undefined;
    if (problem) throw errorAt(item, ['schema'], problem);
    return [lintItem(item, extensions)];
  };
  return [...ofConfigs, ...others.flatMap((item) => attempt(item.file, () => lintAlone(item)))];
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
  const tally = new FileTally();
  const refusals: Refusal[] = [];
  const attempt: Attempt = (file, work) => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      printError(error.message);
      tally.refuse(file);
      const place =
        error instanceof FileError ? { file: error.file, line: error.line, column: error.column } : { file };
      refusals.push({ ...place, message: error instanceof FileError ? error.problem : error.message });
      return [];
    }
  };

  const disabled = disabledRules(flags);
  const files = await findFiles(args, isDataName);
  const modules = files.filter(({ path, named }) => named && isModuleName(path)).map(({ path }) => path);
  const extensions = await loadExtensions([...(flags.plugin ?? []), ...modules]);
  const templates = (flags.template ?? []).flatMap((file) => readItems(file, 'template'));
  const items = files.flatMap((file) => attempt(file.path, () => readLintable(file, tally)));
  if (items.length === 0 && refusals.length === 0) {
    throw tally.nothingFound(`Found no pipeline or template in ${args.map((each) => `"${each}"`).join(', ')}.`);
  }
  for (const note of tally.notes) printAside(note);

  const linted = lintItems(items, templates, extensions, attempt);
  const { open, accepted, warnings } = await applySettings(inOrder(linted.flat()), items);
  const findings = open.filter(({ rule }) => !disabled.has(rule));
  for (const warning of warnings) printWarning(warning);
  const summary = [
    formatTotals(findings, linted.length),
    accepted > 0 && `${count(accepted, 'finding')} accepted.`,
    tally.describe(),
  ];
  printFindings(findings, refusals, summary.filter(Boolean).join(' '), flags);
  if (refusals.length > 0) return EXIT.badInput;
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
function readLintable({ path, named }: FoundFile, tally: FileTally): KnownItem[] {
  if (isModuleName(path) || (!named && isScenarioFileName(path))) return [];
  const contents = named ? readContents(path) : readFound(path);
  const items = 'items' in contents ? contents.items : [];
  const execution = items.find(({ kind }) => kind === 'execution');
  if (execution && named) {
    throw errorAt(execution, [], `Expected a pipeline or a template, but this is ${KIND_NAMES.execution}.`);
  }
  const lintable = items.filter(({ kind }) => LINTED.includes(kind));
  if (lintable.length > 0) tally.check(path);
  // Scenarios lie beside their pipelines, and are not news.
  else if (items[0]?.kind !== 'scenario') tally.skip('note' in contents ? contents.note : undefined);
  return lintable;
}

function formatFinding(
  { file, line, column, severity, rule, message }: Finding,
  { red, yellow, dim, bold }: Colors,
): string {
  const label = severity === 'error' ? red(severity) : yellow(severity);
  return `${bold(printable(`${file}:${line}:${column}`))}: ${label}: ${printable(message)} ${dim(`[${rule}]`)}`;
}

function formatTotals(findings: readonly Finding[], pipelines: number): string {
  if (pipelines === 0) return 'Nothing was linted.';
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const found = `${count(errors, 'error')} and ${count(findings.length - errors, 'warning')}`;
  return `${findings.length === 0 ? 'No findings' : found} in ${count(pipelines, 'pipeline')}.`;
}

function printFindings(
  findings: readonly Finding[],
  refusals: readonly Refusal[],
  summary: string,
  flags: LintFlags,
): void {
  const colors = colorsFor(process.stdout);
  const withoutColumns = findings.map(({ column: _column, ...finding }) => finding);
  if (flags.json) print(JSON.stringify(withoutColumns, null, 2));
  else print([...findings.map((each) => formatFinding(each, colors)), summary].join('\n'));
  if (wantsAnnotations(flags.github)) {
    const say = flags.json ? printAside : print;
    for (const finding of findings) say(formatAnnotation({ ...finding, title: finding.rule }));
    for (const refusal of refusals) say(formatAnnotation({ ...refusal, severity: 'error', title: 'Not linted' }));
  }
  if (flags.sarif !== undefined) saveFile(flags.sarif, formatSarif(findings, RULES, refusals));
}
