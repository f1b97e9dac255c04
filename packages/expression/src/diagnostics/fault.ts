/** Why a template has no value. The last two are Stage Kit's own: Orca may well have a value. */
export type FailureKind = 'syntax' | 'evaluation' | 'unresolved' | 'unsupported' | 'limit';

/** A stretch of text, as offsets. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/**
 * What the evaluator throws. It never leaves the package, and is no `Error` because capturing a stack would cost
 * more than most evaluations.
 */
export class Fault {
  span: Span | undefined;

  constructor(
    readonly kind: FailureKind,
    /** Spring's code, or the simple name of a Java exception. */
    readonly code: string | undefined,
    readonly message: string,
    public hint?: string,
  ) {}
}

/** A failure that Orca has too. */
export function fault(code: string, message: string, hint?: string): Fault {
  return new Fault('evaluation', code, message, hint);
}

export function syntaxFault(code: string, message: string, span: Span, hint?: string): Fault {
  const found = new Fault('syntax', code, message, hint);
  found.span = span;
  return found;
}

export function limitFault(message: string): Fault {
  return new Fault('limit', undefined, message, "This is Stage Kit's limit, not Orca's.");
}

export function unsupported(what: string): Fault {
  const message = `Stage Kit does not implement ${what}`;
  return new Fault('unsupported', undefined, message, 'Orca may well evaluate this: try it on a real Spinnaker.');
}

/** Gives a fault its place, unless a part further in already has. */
export function locate(error: unknown, span: Span): unknown {
  if (error instanceof Fault) error.span ??= span;
  return error;
}

/** Quotes a user's text in a message, cut short when it is long. */
export function quote(text: string): string {
  return `'${text.length > 80 ? `${text.slice(0, 77)}…` : text}'`;
}

/** Why a template, or one `${…}` of it, has no value. */
export interface Failure {
  /** Orca's level: `INFO` for a null, which leaves the `${…}` in place, and `ERROR` for anything else. */
  readonly level: 'ERROR' | 'INFO';
  /** `unsupported` and `limit` are Stage Kit's own: Orca may well have a value. */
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
