import { saveFile } from '../../documents/save-file.ts';
import type { Finding } from '../../lint/finding.ts';
import { formatAnnotation, wantsAnnotations } from '../../reporters/github.ts';
import { formatSarif } from '../../reporters/sarif.ts';
import { type Colors, colorsFor } from '../colors.ts';
import type { LintFlags } from '../commands/lint.ts';
import { print, printAside } from '../output.ts';
import { count, printable } from '../terminal-text.ts';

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

export function printFindings(findings: readonly Finding[], subjects: number, flags: LintFlags): void {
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
  if (flags.sarif !== undefined) saveFile(flags.sarif, formatSarif(findings));
}
