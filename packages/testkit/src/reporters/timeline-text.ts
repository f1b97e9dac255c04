import { formatDuration, formatPath } from '@org/core/basics';
import type { ErrorReport } from '@org/engine';
import { readText } from '@org/loader';
import type { ExecutionStatus } from '@org/stage-kit';
import type { Run } from '../runtime/run.ts';
import { type Color, type Colors, count, printable, printableLines, shorten, shownPath } from '../terminal/text.ts';
import {
  type CallsEntry,
  type CommandEntry,
  type ExpressionEntry,
  foldTimeline,
  type LogLine,
  type RequestLine,
  type StageEntry,
  foldRepeats,
  type Timeline,
  type TimelineEntry,
  type WarningEntry,
} from './timeline.ts';

const MAX_LINE_LENGTH = 200;

function readLine(file: string, line: number): string | undefined {
  try {
    return readText(file).split('\n')[line - 1]?.replaceAll('\t', ' ').trimEnd();
  } catch {
    return undefined;
  }
}

/** A place in the author's code, then its line with a caret, if the file can be read and is not minified. */
export function formatSite({ file, line, column }: NonNullable<ErrorReport['site']>): string[] {
  const place = printable(`at ${shownPath(file)}:${line}:${column}`);
  const text = readLine(file, line);
  if (!text || text.length > MAX_LINE_LENGTH) return [place];
  const indent = text.length - text.trimStart().length;
  const caret = `${' '.repeat(Math.max(0, column - 1 - indent))}^`;
  return [place, `${line} | ${printable(text.trimStart())}`, `${' '.repeat(String(line).length)} | ${caret}`];
}

/** One line of a timeline. */
interface Row {
  readonly atMs?: number;
  readonly text: string;
}

/** How one timeline is being written. */
interface Style {
  readonly colors: Colors;
  /** Shows every expression, debug logs and long values, and leaves nothing out of a long loop. */
  readonly verbose: boolean;
  /** The messages that the reader has had. A failure travels from call to task to stage, and is printed once. */
  printed: Set<string>;
  /** `file:line` of a value in a stage's context. */
  placeOf(stageId: string, path: readonly (string | number)[]): string | undefined;
}

const MAX_VALUE_LENGTH = 100;

const LOOKS: Partial<Record<ExecutionStatus, readonly [mark: string, color: Color]>> = {
  SUCCEEDED: ['✓', 'green'],
  TERMINAL: ['✗', 'red'],
  FAILED_CONTINUE: ['✗', 'yellow'],
  STOPPED: ['■', 'yellow'],
  CANCELED: ['■', 'yellow'],
  SKIPPED: ['○', 'dim'],
  NOT_STARTED: ['·', 'dim'],
};

function paintStatus(status: ExecutionStatus, colors: Colors): { mark: string; word: string } {
  const [mark, color] = LOOKS[status] ?? ['…', 'cyan'];
  return { mark: colors[color](mark), word: colors[color](status) };
}

function indented(rows: readonly Row[]): Row[] {
  return rows.map((row) => ({ ...row, text: `  ${row.text}` }));
}

function textRows(text: string, paint: (line: string) => string): Row[] {
  return printableLines(text).map((line) => ({ text: paint(line) }));
}

function showValue(value: unknown, { verbose }: Style): string {
  const text = JSON.stringify(value) ?? 'null';
  return printable(verbose ? text : shorten(text, MAX_VALUE_LENGTH));
}

/** What a reason adds to the messages that are printed already. */
function unprinted(reason: string | undefined, { printed }: Style): string {
  let rest = reason ?? '';
  for (const message of [...printed].sort((a, b) => b.length - a.length)) rest = rest.replace(message, '');
  rest = rest.replace(/^[.\s]+/, '').trim();
  if (rest !== '') printed.add(rest);
  return rest;
}

function errorRows(error: ErrorReport | undefined, style: Style): Row[] {
  if (error === undefined || style.printed.has(error.message)) return [];
  style.printed.add(error.message);
  const site = error.site ? formatSite(error.site) : [];
  return [...textRows(error.message, style.colors.red), ...site.map((line) => ({ text: style.colors.dim(line) }))];
}

const MAX_LINES = 5;
const MAX_VERBOSE_LINES = 20;

function repeatRows<Line>(
  lines: readonly Line[],
  noun: string,
  style: Style,
  describe: (line: Line) => string,
  keyOf = describe,
): Row[] {
  const { dim } = style.colors;
  const shown = foldRepeats(lines, keyOf).slice(0, style.verbose ? MAX_VERBOSE_LINES : MAX_LINES);
  const rows = shown.map(({ first, times }) => ({
    text: describe(first) + (times > 1 ? dim(`  ${count(times, 'time')}`) : ''),
  }));
  const left = shown.reduce((rest, { times }) => rest - times, lines.length);
  return left === 0 ? rows : [...rows, { text: dim(`and ${count(left, `more ${noun}`)}`) }];
}

function describeRequest({ method, url, outcome, failed }: RequestLine, { colors }: Style): string {
  return `${colors.dim(printable(`${method} ${url} →`))} ${failed ? colors.yellow(outcome) : colors.dim(outcome)}`;
}

function describeLog({ level, message, fields }: LogLine, style: Style): string {
  const paint = level === 'warn' || level === 'error' ? style.colors.yellow : style.colors.dim;
  const details = fields && Object.keys(fields).length > 0 ? ` ${style.colors.dim(showValue(fields, style))}` : '';
  return `${paint(`${level}:`)} ${printable(message)}${details}`;
}

function describePolls({ count: polls, gapMs }: CallsEntry): string {
  if (gapMs === undefined) return '';
  const [min, max] = [formatDuration(gapMs.min), formatDuration(gapMs.max)];
  return `${count(polls, 'poll')}, ${min === max ? `every ${min}` : `${min} to ${max} apart`}`;
}

function callHeading(entry: CallsEntry, { colors }: Style): string {
  const { task, hook, status, interrupted, errors, message } = entry;
  const role = hook === undefined || hook === 'execute' ? undefined : `${hook}${task ? '' : ' hook'}`;
  const ending = interrupted ? colors.yellow('interrupted') : errors.length > 0 && colors.red('failed');
  const parts = [
    printable([task, role].filter(Boolean).join(' ') || 'outside a task'),
    status ? paintStatus(status, colors).word : ending,
    describePolls(entry),
    message && status !== 'TERMINAL' && colors.dim(printable(message)),
  ];
  return parts.filter(Boolean).join('  ');
}

/** A call, or a row of polls, with its requests, logs and errors. */
function callRows(entry: CallsEntry, style: Style): Row[] {
  const { atMs, status, message, requests, errors } = entry;
  const logs = entry.logs.filter(({ level }) => style.verbose || level !== 'debug');
  if (message) style.printed.add(message);
  const retried = (error: Pick<Error, 'message'>): string =>
    `${style.colors.yellow('retried after:')} ${printable(error.message)}`;
  const details = [
    ...repeatRows(
      requests,
      'request',
      style,
      (line) => describeRequest(line, style),
      ({ method, url, outcome }) => `${method} ${url} ${outcome}`,
    ),
    ...repeatRows(
      logs,
      'log line',
      style,
      (line) => describeLog(line, style),
      ({ message }) => message,
    ),
    ...(status === 'RUNNING' ? repeatRows(errors, 'error', style, retried) : errorRows(errors[0], style)),
    ...(message && status === 'TERMINAL' ? textRows(message, style.colors.red) : []),
  ];
  return [{ atMs, text: callHeading(entry, style) }, ...indented(details)];
}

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

/** A failed expression is printed once in a stage, however often it stands there, and with the warning that it led to. */
function expressionRows(entry: ExpressionEntry, holder: Holder, style: Style): Row[] {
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

function warningRows({ warning, message, path }: WarningEntry, holder: Holder, style: Style): Row[] {
  if (warning === 'unresolved-expression' && failedIn(holder).paths.has(formatPath(path ?? []))) return [];
  return [titleRow(`warning: ${warning}`, holder, path, style), ...indented(textRows(message, String))];
}

interface TimelineOptions extends Partial<Pick<Style, 'verbose' | 'placeOf'>> {
  readonly colors: Colors;
  /** Messages to leave out, because the caller prints them. */
  readonly printed?: readonly string[];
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
  // What a stub makes up in bulk, such as whole manifests, would bury the rest. So would its empty lists.
  const isBrief = ([, value]: [string, unknown]): boolean =>
    !stubbed || (JSON.stringify(value).length <= MAX_STUB_OUTPUT && JSON.stringify(value) !== '[]');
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
  const style = isSynthetic ? outer : { ...outer, printed: new Set(outer.printed) };
  const heading = [
    `${paintStatus(status, style.colors).mark} ${bold(printable(name))}${type && type !== name ? dim(` (${printable(type)})`) : ''}`,
    describeEnd(stage, style),
    ...(stubbed ? [yellow('stubbed')] : []),
  ];
  if (status === 'NOT_STARTED') return [{ text: [...heading, dim(printable(stage.reason ?? ''))].join('  ') }];
  const details = [...entryRows(stage, style), ...errorRows(stage.error, style)];
  const reason = unprinted(stage.reason, style);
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
      const reason = unprinted(entry.reason, style);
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
  if (entry.kind !== 'calls' || holder.kind !== 'stage' || entry.errors.length > 0) return false;
  const isLesser = entry.hook === 'precondition' || entry.hook === 'prepareForRestart';
  return holder.stubbed === true || (isLesser && entry.requests.length + entry.logs.length === 0);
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
  const style: Style = { colors, verbose, placeOf, printed: new Set(options.printed) };
  const [own, ...others] = foldTimeline(run.events, run.startTime);
  const rows = own ? entryRows({ ...own, entries: [...own.entries, ...others] }, style) : [];
  const times = rows.map(({ atMs }) => (atMs === undefined ? '' : formatDuration(atMs)));
  const width = times.reduce((widest, time) => Math.max(widest, time.length), 0);
  return rows.map(({ text }, index) => `  ${colors.dim((times[index] ?? '').padStart(width))}  ${text}`.trimEnd());
}
