/** A signal that follows others, and can also be aborted by itself. */
export interface LinkedSignal {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
  /** Stops following. Call it when the work has ended, so that long-lived signals hold no listener. */
  unlink(): void;
}

/** Makes a signal that aborts, with the same reason, as soon as any of the given ones does. */
export function linkSignals(...signals: (AbortSignal | undefined)[]): LinkedSignal {
  const controller = new AbortController();
  const follow = (event: Event): void => abort((event.target as AbortSignal).reason);

  function unlink(): void {
    for (const signal of signals) signal?.removeEventListener('abort', follow);
  }

  function abort(reason?: unknown): void {
    unlink();
    controller.abort(reason);
  }

  const aborted = signals.find((signal) => signal?.aborted);
  if (aborted) controller.abort(aborted.reason);
  else for (const signal of signals) signal?.addEventListener('abort', follow);
  return { signal: controller.signal, abort, unlink };
}

/** Runs work unless the signal has aborted, and rejects once it does, even if the work pays it no heed. */
export async function untilAborted<Result>(signal: AbortSignal, work: () => Result | Promise<Result>): Promise<Result> {
  signal.throwIfAborted();
  let onAbort = (): void => undefined;
  try {
    return await new Promise<Result>((resolve, reject) => {
      onAbort = () => reject(signal.reason);
      signal.addEventListener('abort', onAbort);
      Promise.resolve(work()).then(resolve, reject);
    });
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}
