const KINDS = Symbol.for('@org/core.errorKinds');

/** The base of Stage Kit's errors. `instanceof` works even where a project holds two copies of the package. */
export class StageKitError extends Error {
  /** Each subclass states its own, which becomes its errors' `name`. */
  static readonly kind: string = 'StageKitError';

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    const kinds: string[] = [];
    for (let type = new.target; 'kind' in type; type = Object.getPrototypeOf(type)) kinds.push(type.kind);
    Object.defineProperty(this, KINDS, { value: kinds });
    Object.defineProperty(this, 'name', { value: new.target.kind, writable: true, configurable: true });
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    if (!Object.hasOwn(this, 'kind')) return Function.prototype[Symbol.hasInstance].call(this, value);
    return (value as { [KINDS]?: string[] } | null | undefined)?.[KINDS]?.includes(this.kind) ?? false;
  }
}

/** Bad usage or input. The message says everything: commands print it with no stack and exit with 2. */
export class UsageError extends StageKitError {
  static override readonly kind: string = 'UsageError';
}

/** A failure that may pass. The task that throws it is called again after its backoff, until its timeout. */
export class RetryableError extends StageKitError {
  static override readonly kind: string = 'RetryableError';
  readonly retryable = true;
}

/** Whether the engine calls a task again after this error: any error with `retryable: true`. */
export function isRetryable(error: unknown): boolean {
  return (error as { retryable?: unknown } | null | undefined)?.retryable === true;
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' && message !== '' ? message : String(error);
}
