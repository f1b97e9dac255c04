import type { FailureKind } from './fault.ts';

/** Why a template, or one `${…}` of it, has no value. */
export interface Failure {
  /** Orca's level: `INFO` for a null, which leaves the `${…}` in place, and `ERROR` for anything else. */
  readonly level: 'ERROR' | 'INFO';
  /** `unsupported` and `limit` are Stage Kit's own: Orca may well have an answer. */
  readonly kind: FailureKind;
  /** Spring's code, such as `EL1007E`, or the simple name of a Java exception. */
  readonly code?: string;
  readonly message: string;
  /** What to write instead. */
  readonly hint?: string;
  /** The whole template. */
  readonly source: string;
  /** The offsets in `source` of the part at fault. `end` is exclusive. */
  readonly start: number;
  readonly end: number;
}

const MARGIN = 60;

/**
 * A failure for people: the message, the line with a caret under the place, and the hint.
 * Control characters are replaced, so the text is safe to print in a terminal.
 */
export function formatFailure({ code, message, hint, source, start, end }: Failure): string {
  const lineStart = source.slice(0, start).lastIndexOf('\n') + 1;
  const lineBreak = source.indexOf('\n', start);
  const lineEnd = lineBreak === -1 ? source.length : lineBreak;
  const from = Math.max(lineStart, start - MARGIN);
  const marked = Math.min(end, lineEnd, start + 2 * MARGIN);
  const to = Math.min(lineEnd, marked + MARGIN);
  const before = (from > lineStart ? '…' : '') + source.slice(from, start);
  const lines = [
    code === undefined ? message : `${message} (${code})`,
    `  ${before}${source.slice(start, to)}${to < lineEnd ? '…' : ''}`,
    `  ${' '.repeat([...before].length)}${'^'.repeat(Math.max(1, [...source.slice(start, marked)].length))}`,
    ...(hint === undefined ? [] : [hint]),
  ];
  return lines.map((line) => line.replace(/\p{Cc}/gu, ' ')).join('\n');
}
