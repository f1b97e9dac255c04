import type { ErrorReport } from '@org/engine';
import type { ExecutionStatus } from '@org/stage-kit';
import type { Color, Colors } from '../cli/colors.ts';
import { printable, printableLines, shorten } from '../cli/terminal-text.ts';
import { formatSite } from './code-frame.ts';

/** One line of a timeline. */
export interface Row {
  readonly atMs?: number;
  readonly text: string;
}

/** How one timeline is being written. */
export interface Style {
  readonly colors: Colors;
  /** Shows every expression, debug logs and long values, and leaves nothing out of a long loop. */
  readonly verbose: boolean;
  /** The messages that the reader has had. A failure travels from call to task to stage, and is told once. */
  told: Set<string>;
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

export function paintStatus(status: ExecutionStatus, colors: Colors): { mark: string; word: string } {
  const [mark, color] = LOOKS[status] ?? ['…', 'cyan'];
  return { mark: colors[color](mark), word: colors[color](status) };
}

export function indented(rows: readonly Row[]): Row[] {
  return rows.map((row) => ({ ...row, text: `  ${row.text}` }));
}

export function textRows(text: string, paint: (line: string) => string): Row[] {
  return printableLines(text).map((line) => ({ text: paint(line) }));
}

export function showValue(value: unknown, { verbose }: Style): string {
  const text = JSON.stringify(value) ?? 'null';
  return printable(verbose ? text : shorten(text, MAX_VALUE_LENGTH));
}

/** What a reason adds to the messages that are told already. */
export function untold(reason: string | undefined, { told }: Style): string {
  let rest = reason ?? '';
  for (const message of [...told].sort((a, b) => b.length - a.length)) rest = rest.replace(message, '');
  rest = rest.replace(/^[.\s]+/, '').trim();
  if (rest !== '') told.add(rest);
  return rest;
}

export function errorRows(error: ErrorReport | undefined, style: Style): Row[] {
  if (error === undefined || style.told.has(error.message)) return [];
  style.told.add(error.message);
  const site = error.site ? formatSite(error.site) : [];
  return [...textRows(error.message, style.colors.red), ...site.map((line) => ({ text: style.colors.dim(line) }))];
}
