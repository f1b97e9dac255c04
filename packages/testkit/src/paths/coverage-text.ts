import type { Colors } from '../cli/colors.ts';
import { printable } from '../cli/terminal-text.ts';
import type { Covered } from './coverage.ts';

function share(what: string, items: readonly { runs?: number }[]): string[] {
  return items.length === 0 ? [] : [`${items.filter(({ runs }) => runs !== 0).length} of ${items.length} ${what}`];
}

/** A heading with the totals, then a line for each parameter and stage with its branches. */
export function formatCoverage(title: string, unit: string, covered: readonly Covered[], colors: Colors): string[] {
  const mark = (label: string, runs: number | undefined): string => {
    if (runs === undefined) return `  ${label}`;
    return runs > 0 ? `${colors.green('✓')} ${label}` : colors.red(`✗ ${label}`);
  };
  const stages = covered.filter(({ runs }) => runs !== undefined);
  const totals = [
    ...share(unit, stages),
    ...share(
      'branches',
      covered.flatMap(({ branches }) => branches),
    ),
  ];
  const width = covered.reduce((widest, { name }) => Math.max(widest, printable(name).length), 0);
  const lines = covered.map(({ name, runs, branches }) => {
    const ways = branches.map((branch) => mark(printable(branch.label), branch.runs));
    const label = ways.length > 0 ? printable(name).padEnd(width) : printable(name);
    return `  ${[mark(label, runs), ...ways].join('  ')}`;
  });
  return [colors.bold(`Coverage of ${printable(title)}: ${totals.join(', ')}`), ...lines];
}
