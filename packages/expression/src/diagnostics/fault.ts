/** Why a template has no value. The last two are Stage Kit's own: Orca may well have an answer. */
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
