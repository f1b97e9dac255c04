import { formatPath } from '@org/stage-kit/loader';
import { count, printable } from '../cli/terminal-text.ts';
import type { ExpressionEntry, StageEntry, Timeline, WarningEntry } from '../timeline/timeline.ts';
import { indented, type Row, showValue, type Style, textRows } from './timeline-style.ts';

type Holder = StageEntry | Timeline;

/** A stage's failed expressions by their text, and the paths of all of them. */
interface Failed {
  readonly bySource: Map<string, ExpressionEntry[]>;
  readonly paths: Set<string>;
  /** The paths of those that were still text when the stage ended. */
  readonly unresolved: Set<string>;
}

const indexes = new WeakMap<Holder, Failed>();

function failedIn(holder: Holder): Failed {
  const known = indexes.get(holder);
  if (known) return known;
  const failed: Failed = { bySource: new Map(), paths: new Set(), unresolved: new Set() };
  for (const entry of holder.entries) {
    if (entry.kind === 'warning' && entry.warning === 'unresolved-expression')
      failed.unresolved.add(formatPath(entry.path ?? []));
    if (entry.kind !== 'expression' || !entry.failure) continue;
    failed.paths.add(formatPath(entry.path));
    if (!failed.bySource.get(entry.source)?.push(entry)) failed.bySource.set(entry.source, [entry]);
  }
  indexes.set(holder, failed);
  return failed;
}

function titleRow(title: string, holder: Holder, path: WarningEntry['path'], style: Style): Row {
  const place = holder.kind === 'stage' ? style.placeOf(holder.stageId, path ?? []) : undefined;
  return {
    text: style.colors.yellow(printable(`! ${title}`)) + (place ? style.colors.dim(`  ${printable(place)}`) : ''),
  };
}

/** A failed expression is told once in a stage, however often it stands there, and with the warning that it led to. */
export function expressionRows(entry: ExpressionEntry, holder: Holder, style: Style): Row[] {
  const { path, source, value, failure } = entry;
  const key = formatPath(path);
  if (!failure) {
    const text = `${printable(key)}: ${showValue(source, style)} → ${showValue(value, style)}`;
    return style.verbose ? [{ text: style.colors.dim(text) }] : [];
  }
  const { bySource, unresolved } = failedIn(holder);
  const alike = bySource.get(source) ?? [entry];
  if (alike[0] !== entry) return [];
  const where = alike.length > 1 ? `${key} and ${count(alike.length - 1, 'other place')}` : key;
  const title = unresolved.has(key)
    ? `warning: unresolved-expression: it stayed as text in ${where}`
    : `an expression failed in ${where}`;
  return [titleRow(title, holder, path, style), ...indented(textRows(failure.text, String))];
}

export function warningRows({ warning, message, path }: WarningEntry, holder: Holder, style: Style): Row[] {
  if (warning === 'unresolved-expression' && failedIn(holder).paths.has(formatPath(path ?? []))) return [];
  return [titleRow(`warning: ${warning}`, holder, path, style), ...indented(textRows(message, String))];
}
