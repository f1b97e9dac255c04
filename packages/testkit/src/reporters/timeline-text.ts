import { formatDuration } from '@org/stage-kit/loader';
import type { Colors } from '../cli/colors.ts';
import { count, printable, shorten } from '../cli/terminal-text.ts';
import type { Run } from '../harness/run.ts';
import { foldTimeline } from '../timeline/fold-timeline.ts';
import type { CommandEntry, StageEntry, Timeline, TimelineEntry } from '../timeline/timeline.ts';
import { callRows } from './call-rows.ts';
import { expressionRows, warningRows } from './warning-rows.ts';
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
const MAX_STUB_OUTPUT = 60;
const MAX_KEYS_LENGTH = 120;

const DONE = {
  cancel: 'cancelled',
  pause: 'paused',
  resume: 'resumed',
  restart: 'restarted',
  skip: 'skipped',
  patch: 'updated',
};

function commandRows(
  { atMs, command, user, stage, refused }: CommandEntry,
  holder: StageEntry | Timeline,
  { colors }: Style,
): Row[] {
  const isAnswer = command === 'patch' && holder.kind === 'stage' && holder.type === 'manualJudgment';
  const done = isAnswer ? 'answered' : DONE[command];
  const target = stage === undefined ? 'the pipeline' : `"${stage}"`;
  const text = refused ? `${user} could not ${command} ${target}: ${refused}` : `${user} ${done} ${target}`;
  return [{ atMs, text: colors.cyan(printable(`» ${text}`)) }];
}

function outputRows({ outputs = {}, stubbed }: StageEntry, style: Style): Row[] {
  const entries = Object.entries(outputs);
  // What a stub makes up in bulk, such as whole manifests, would bury the rest.
  const isBrief = ([, value]: [string, unknown]): boolean =>
    !stubbed || JSON.stringify(value).length <= MAX_STUB_OUTPUT;
  const shown = new Map(style.verbose ? entries : entries.filter(isBrief).slice(0, MAX_OUTPUTS));
  const rows = [...shown].map(([key, value]) => ({
    text: `${style.colors.dim('output')} ${printable(key)} = ${showValue(value, style)}`,
  }));
  const others = entries.map(([key]) => key).filter((key) => !shown.has(key));
  const text = style.colors.dim(
    printable(shorten(`${rows.length > 0 ? 'other outputs' : 'outputs'}: ${others.join(', ')}`, MAX_KEYS_LENGTH)),
  );
  return others.length === 0 ? rows : [...rows, { text }];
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
  if (status === 'NOT_STARTED') return [{ text: [...heading, dim(printable(stage.reason ?? ''))].join('  ') }];
  const details = [...entryRows(stage, style), ...errorRows(stage.error, style)];
  const reason = untold(stage.reason, style);
  const ending = [
    ...(reason ? textRows(reason, status === 'TERMINAL' ? style.colors.red : String) : []),
    ...outputRows(stage, style),
  ];
  return [{ atMs: stage.atMs, text: heading.join('  ') }, ...indented(indented([...details, ...ending]))];
}

function rowsOf(entry: TimelineEntry, holder: StageEntry | Timeline, style: Style): Row[] {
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
      return commandRows(entry, holder, style);
    case 'expression':
      return expressionRows(entry, holder, style);
    case 'warning':
      return warningRows(entry, holder, style);
  }
}

/** The task of a stub says nothing that its stage's line does not. Nor does a lesser hook that did nothing. */
function isNoise(entry: TimelineEntry, holder: StageEntry | Timeline): boolean {
  if (entry.kind !== 'calls' || holder.kind !== 'stage' || entry.errors.lines.length > 0) return false;
  const isLesser = entry.hook === 'precondition' || entry.hook === 'prepareForRestart';
  return holder.stubbed === true || (isLesser && entry.requests.lines.length + entry.logs.lines.length === 0);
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
