import { formatDuration } from '@org/stage-kit/loader';
import { count, printable } from '../cli/terminal-text.ts';
import type { CallsEntry, LogLine, RequestLine, Tally } from '../timeline/timeline.ts';
import { errorRows, indented, paintStatus, type Row, showValue, type Style, textRows } from './timeline-style.ts';

const MAX_LINES = 5;

function tallyRows<Line>(tally: Tally<Line>, noun: string, style: Style, describe: (line: Line) => string): Row[] {
  const { dim } = style.colors;
  const shown = style.verbose ? tally.lines : tally.lines.slice(0, MAX_LINES);
  const rows = shown.map((line) => ({
    text: describe(line) + (line.count > 1 ? dim(`  ${count(line.count, 'time')}`) : ''),
  }));
  const left = tally.lines.slice(shown.length).reduce((sum, line) => sum + line.count, tally.omitted);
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

function heading(entry: CallsEntry, { colors }: Style): string {
  const { task, hook, status, interrupted, errors, message } = entry;
  const role = hook === undefined || hook === 'execute' ? undefined : `${hook}${task ? '' : ' hook'}`;
  const ending = interrupted ? colors.yellow('interrupted') : errors.lines.length > 0 && colors.red('failed');
  const parts = [
    printable([task, role].filter(Boolean).join(' ') || 'outside a task'),
    status ? paintStatus(status, colors).word : ending,
    describePolls(entry),
    message && status !== 'TERMINAL' && colors.dim(printable(message)),
  ];
  return parts.filter(Boolean).join('  ');
}

/** A call, or a row of polls, with its requests, logs and errors. */
export function callRows(entry: CallsEntry, style: Style): Row[] {
  const { atMs, status, message, requests, errors } = entry;
  const logs = style.verbose
    ? entry.logs
    : { ...entry.logs, lines: entry.logs.lines.filter(({ level }) => level !== 'debug') };
  if (message) style.told.add(message);
  const retried = (error: Pick<Error, 'message'>): string =>
    `${style.colors.yellow('retried after:')} ${printable(error.message)}`;
  const details = [
    ...tallyRows(requests, 'request', style, (line) => describeRequest(line, style)),
    ...(logs.lines.length > 0 ? tallyRows(logs, 'log line', style, (line) => describeLog(line, style)) : []),
    ...(status === 'RUNNING' ? tallyRows(errors, 'error', style, retried) : errorRows(errors.lines[0], style)),
    ...(message && status === 'TERMINAL' ? textRows(message, style.colors.red) : []),
  ];
  return [{ atMs, text: heading(entry, style) }, ...indented(details)];
}
