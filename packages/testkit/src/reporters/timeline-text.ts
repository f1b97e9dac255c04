import { formatDuration, formatPath } from '@org/stage-kit/loader';
import type { Colors } from '../cli/colors.ts';
import { count, printable } from '../cli/terminal-text.ts';
import type { Run } from '../harness/run.ts';
import { foldTimeline } from '../timeline/fold-timeline.ts';
import type {
  CommandEntry,
  ExpressionEntry,
  StageEntry,
  Timeline,
  TimelineEntry,
  WarningEntry,
} from '../timeline/timeline.ts';
import { callRows } from './call-rows.ts';
import {
  errorRows,
  indented,
  paintStatus,
  type Row,
  showValue,
  type Style,
  textRows,
  untold,
} from './timeline-style.ts';

export interface TimelineOptions extends Partial<Pick<Style, 'verbose' | 'placeOf'>> {
  readonly colors: Colors;
  /** Messages to leave out, because the caller prints them. */
  readonly told?: readonly string[];
}

/** A stage with more calls than twice this shows only its first and last. */
const CALLS_AT_EACH_END = 12;
const MAX_OUTPUTS = 12;

const DONE = {
  cancel: 'cancelled',
  pause: 'paused',
  resume: 'resumed',
  restart: 'restarted',
  skip: 'skipped',
  patch: 'updated',
};

function commandRows({ atMs, command, user, stage, refused }: CommandEntry, { colors }: Style): Row[] {
  const target = stage === undefined ? 'the pipeline' : `"${stage}"`;
  const text = refused ? `${user} could not ${command} ${target}: ${refused}` : `${user} ${DONE[command]} ${target}`;
  return [{ atMs, text: colors.cyan(printable(`» ${text}`)) }];
}

function placeOf(stageId: string, path: WarningEntry['path'], style: Style): string {
  const place = style.placeOf(stageId, path ?? []);
  return place === undefined ? '' : style.colors.dim(`  ${printable(place)}`);
}

function expressionRows({ path, source, value, failure }: ExpressionEntry, stageId: string, style: Style): Row[] {
  const { dim, yellow } = style.colors;
  const key = printable(formatPath(path));
  if (!failure)
    return style.verbose ? [{ text: dim(`${key}: ${showValue(source, style)} → ${showValue(value, style)}`) }] : [];
  const title = failure.level === 'ERROR' ? `expression in ${key} failed` : `expression in ${key} gave no value`;
  style.told.add(failure.message);
  return [{ text: yellow(`! ${title}`) + placeOf(stageId, path, style) }, ...indented(textRows(failure.text, String))];
}

function warningRows({ warning, message, path }: WarningEntry, stageId: string, style: Style): Row[] {
  const title = style.colors.yellow(`! warning: ${warning}`) + placeOf(stageId, path, style);
  return [{ text: title }, ...indented(textRows(message, String))];
}

function outputRows({ outputs = {} }: StageEntry, style: Style): Row[] {
  const entries = Object.entries(outputs);
  const shown = style.verbose ? entries : entries.slice(0, MAX_OUTPUTS);
  const rows = shown.map(([key, value]) => ({
    text: `${style.colors.dim('output')} ${printable(key)} = ${showValue(value, style)}`,
  }));
  const left = entries.length - shown.length;
  return left === 0 ? rows : [...rows, { text: style.colors.dim(`and ${count(left, 'more output')}`) }];
}

function describeEnd({ status, atMs, endMs = atMs }: StageEntry | Timeline, { colors }: Style): string {
  return paintStatus(status, colors).word + (endMs > atMs ? ` after ${formatDuration(endMs - atMs)}` : '');
}

function stageRows(stage: StageEntry, outer: Style, isSynthetic: boolean): Row[] {
  const { bold, dim, yellow } = outer.colors;
  const { name, type, status, stubbed } = stage;
  const style = isSynthetic ? outer : { ...outer, told: new Set(outer.told) };
  const heading = [
    `${paintStatus(status, style.colors).mark} ${bold(printable(name))}${type && type !== name ? dim(` (${printable(type)})`) : ''}`,
    describeEnd(stage, style),
    ...(stubbed ? [yellow('stubbed')] : []),
  ];
  const details = [...entryRows(stage, style), ...errorRows(stage.error, style)];
  const reason = untold(stage.reason, style);
  const ending = [
    ...(reason ? textRows(reason, status === 'TERMINAL' ? style.colors.red : String) : []),
    ...outputRows(stage, style),
  ];
  const atMs = status === 'NOT_STARTED' ? undefined : stage.atMs;
  return [{ atMs, text: heading.join('  ') }, ...indented(indented([...details, ...ending]))];
}

function rowsOf(entry: TimelineEntry, holder: StageEntry | Timeline, style: Style): Row[] {
  const stageId = holder.kind === 'stage' ? holder.stageId : '';
  switch (entry.kind) {
    case 'stage':
      return stageRows(entry, style, holder.kind === 'stage');
    case 'execution': {
      const text = `pipeline ${style.colors.bold(printable(entry.name))}  ${describeEnd(entry, style)}`;
      return [{ atMs: entry.atMs, text }, ...indented(entryRows(entry, style))];
    }
    case 'calls':
      return callRows(entry, style);
    case 'taskEnd': {
      const error = errorRows(entry.error, style);
      const reason = untold(entry.reason, style);
      const text = `${printable(entry.task)}  ${paintStatus(entry.status, style.colors).word}`;
      return [
        { atMs: entry.atMs, text },
        ...indented([...error, ...(reason ? textRows(reason, style.colors.red) : [])]),
      ];
    }
    case 'command':
      return commandRows(entry, style);
    case 'expression':
      return expressionRows(entry, stageId, style);
    case 'warning':
      return warningRows(entry, stageId, style);
  }
}

/** The one task of a stub says nothing that its stage's line does not. */
function isNoise(entry: TimelineEntry, holder: StageEntry | Timeline): boolean {
  return (
    entry.kind === 'calls' && holder.kind === 'stage' && holder.stubbed === true && entry.errors.lines.length === 0
  );
}

function entryRows(holder: StageEntry | Timeline, style: Style): Row[] {
  const entries = style.verbose ? holder.entries : holder.entries.filter((entry) => !isNoise(entry, holder));
  const calls = entries.filter((entry) => entry.kind === 'calls');
  const skipped = style.verbose ? [] : calls.slice(CALLS_AT_EACH_END, -CALLS_AT_EACH_END);
  const hidden = new Set<TimelineEntry>(skipped);
  return entries.flatMap((entry) => {
    if (!hidden.has(entry)) return rowsOf(entry, holder, style);
    if (entry !== skipped[0]) return [];
    const total = skipped.reduce((sum, each) => sum + each.count, 0);
    return [{ text: style.colors.dim(`… ${count(total, 'more call')}, which --verbose shows`) }];
  });
}

/** What a run did, as lines for a terminal: the virtual time on the left, and each stage with its calls below it. */
export function formatTimeline(run: Pick<Run, 'events' | 'startTime'>, options: TimelineOptions): string[] {
  const { colors, verbose = false, placeOf = () => undefined } = options;
  const style: Style = { colors, verbose, placeOf, told: new Set(options.told) };
  const [own, ...others] = foldTimeline(run.events, run.startTime);
  const rows = own ? entryRows({ ...own, entries: [...own.entries, ...others] }, style) : [];
  const times = rows.map(({ atMs }) => (atMs === undefined ? '' : formatDuration(atMs)));
  const width = times.reduce((widest, time) => Math.max(widest, time.length), 0);
  return rows.map(({ text }, index) => `  ${colors.dim((times[index] ?? '').padStart(width))}  ${text}`.trimEnd());
}
