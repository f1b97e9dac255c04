import { type Clock, formatDuration } from '@org/core';
import { type HttpReply, type HttpRequest, type HttpTransport, NetworkError } from '@org/core/runtime';

interface Limits {
  readonly clock: Clock;
  readonly timeoutMs: number;
  readonly signals: readonly (AbortSignal | undefined)[];
}

const CONTROLLER = Symbol('controller');

/** Node takes longer to make a signal than a mock takes to answer, so only a transport that reads it gets one. */
const LAZY_SIGNAL: PropertyDescriptor = {
  enumerable: true,
  get(this: { [CONTROLLER]: AbortController }) {
    return this[CONTROLLER].signal;
  },
};

/** Gives a request its signal and sends it. Gives up at the timeout or an abort, even if the transport pays no heed. */
export function awaitReply(http: HttpTransport, request: HttpRequest, limits: Limits): Promise<HttpReply> {
  const { clock, timeoutMs, signals } = limits;
  return new Promise((resolve, reject) => {
    for (const signal of signals) signal?.throwIfAborted();
    const controller = new AbortController();

    function release(): void {
      cancelDeadline();
      for (const signal of signals) signal?.removeEventListener('abort', onAbort);
    }
    function onReply(reply: HttpReply): void {
      release();
      resolve(reply);
    }
    function onError(error: unknown): void {
      release();
      reject(error);
    }
    function giveUp(reason: unknown): void {
      onError(reason);
      controller.abort(reason);
    }
    const onAbort = (event: Event): void => giveUp((event.target as AbortSignal).reason);

    const cancelDeadline = clock.deadline(timeoutMs, () => {
      giveUp(new NetworkError('timeout', `no reply came within ${formatDuration(timeoutMs)}`));
    });
    for (const signal of signals) signal?.addEventListener('abort', onAbort);
    try {
      Object.defineProperty(request, CONTROLLER, { value: controller });
      Object.defineProperty(request, 'signal', LAZY_SIGNAL);
      Promise.resolve(http(request)).then(onReply, onError);
    } catch (error) {
      onError(error);
    }
  });
}
