import type { CheckResult, Finding } from '../../check/finding.ts';
import type { Colors } from '../colors.ts';
import { count, printable, printableLines } from '../terminal-text.ts';

function formatFinding({ kind, message, story, reproduce }: Finding, colors: Colors): string[] {
  const steps = story.flatMap((step, index) =>
    printableLines(step).map((line, row) => `  ${row === 0 ? `${index + 1}.` : '  '} ${line}`),
  );
  return [
    `${colors.red(kind)}: ${printable(message)}`,
    ...steps,
    `  ${colors.dim('Reproduce:')} ${printable(reproduce)}`,
    '',
  ];
}

/** Each finding as a story, then the verdict on its stage or pipeline. */
export function formatCheck(title: string, result: CheckResult, colors: Colors): string[] {
  const { findings, accepted, notes, runs } = result;
  const mark = findings.length === 0 ? colors.green('✓') : colors.red('✗');
  const total = findings.length === 0 ? 'no findings' : count(findings.length, 'finding');
  const asides = [...accepted.map(({ message, reason }) => `Accepted: ${message} ${reason}`), ...notes];
  return [
    ...findings.flatMap((finding) => formatFinding(finding, colors)),
    `${mark} ${printable(title)}: ${total} in ${count(runs, 'run')}`,
    ...asides.flatMap(printableLines).map((line) => colors.dim(`  ${line}`)),
  ];
}
