import { createRequire, syncBuiltinESMExports } from 'node:module';
import { nextTick } from 'node:process';
import type { ActiveCall, Interceptor } from '@org/engine';
import { currentSurroundings, type HttpRequest, type HttpTransport } from '@org/stage-kit/runtime';

/** What one call of a task or hook has started. */
interface Started {
  readonly call: ActiveCall;
  readonly requests: Set<HttpRequest>;
  /** Each returns whether a real timer is still to fire. */
  readonly timers: (() => boolean)[];
  hasReturned: boolean;
}

// `timeout()` and its kin copy a call's surroundings, but every copy keeps the call's own `http`.
const calls = new WeakMap<HttpTransport, Started>();

function currentCall(): Started | undefined {
  const http = currentSurroundings()?.http;
  return http && calls.get(http);
}

const watched = new WeakSet<object>();
const LIBRARY_FRAME =
  /node:|[\\/]node_modules[\\/]|[\\/]packages[\\/](core|stage-kit|engine|testkit)[\\/](?!.*\.test\.)/;

/** A library's own timers, such as those of a connection pool, are not the author's to await. */
function isCalledByAuthor(trap: (...args: never[]) => unknown): boolean {
  const trace: { stack?: string } = {};
  Error.captureStackTrace(trace, trap);
  return !LIBRARY_FRAME.test(trace.stack?.split('\n')[1] ?? 'node:');
}

function pendingTest(timer: unknown): () => boolean {
  if (timer instanceof Promise) {
    let isPending = true;
    const settle = (): boolean => (isPending = false);
    timer.then(settle, settle);
    return () => isPending;
  }
  // Node has no public way to ask whether a timer has fired or been cleared.
  const handle = timer as Partial<NodeJS.Timeout> & { _destroyed?: boolean };
  return () => handle._destroyed === false && handle.hasRef?.() === true;
}

/** Notes the real timers that a stage starts. They run as they did. */
export function watchTimers(): void {
  const require = createRequire(import.meta.url);
  function apply(original: () => unknown, self: unknown, args: unknown[]): unknown {
    const timer: unknown = Reflect.apply(original, self, args);
    const started = currentCall();
    if (started && isCalledByAuthor(apply)) started.timers.push(pendingTest(timer));
    return timer;
  }
  const places = [
    ...[globalThis, require('node:timers') as object].flatMap((holder) =>
      ['setTimeout', 'setInterval'].map((name) => ({ holder, name })),
    ),
    { holder: require('node:timers/promises') as object, name: 'setTimeout' },
  ];
  let hasChanged = false;
  for (const { holder, name } of places) {
    const original = Reflect.get(holder, name) as () => unknown;
    // A test's fake timers and spies are left alone.
    if (watched.has(original) || 'clock' in original || 'mock' in original) continue;
    const proxy = new Proxy(original, { apply });
    watched.add(proxy);
    hasChanged = Reflect.set(holder, name, proxy);
  }
  if (hasChanged) syncBuiltinESMExports();
}

function describeRequest({ method, url }: HttpRequest): string {
  return `the request ${method} ${url.replace(/[?#].*/, '').replace(/\/\/[^/@]*@/, '//')}`;
}

/** A mock may reply at once. Its reply is held until all promises have settled, and with them a task that returned. */
function afterPromises(): Promise<void> {
  return new Promise((resolve) => nextTick(resolve));
}

export interface UnawaitedWork {
  readonly interceptor: Interceptor;
  wrapHttp(send: HttpTransport): HttpTransport;
}

/** Reports the requests, sleeps and real timers that outlive the call which started them. */
export function findUnawaitedWork(
  isSleeping: () => boolean,
  warn: (call: ActiveCall, message: string) => void,
): UnawaitedWork {
  function report({ call }: Started, work: string): void {
    const who = call.hook === 'execute' ? `Task "${call.task}"` : `The ${call.hook} hook`;
    warn(call, `${who} returned without awaiting ${work}, so Orca never sees its result. Await it, or cancel it.`);
  }

  function onReturn(started: Started): void {
    started.hasReturned = true;
    const [request] = [...started.requests].filter(({ signal }) => !signal?.aborted);
    if (request) report(started, describeRequest(request));
    else if (started.requests.size === 0 && isSleeping()) report(started, 'a sleep');
    if (started.timers.some((isPending) => isPending())) report(started, 'a real timer (setTimeout or setInterval)');
  }

  return {
    async interceptor(call, next) {
      const http = currentSurroundings()?.http;
      if (call.builtIn || http === undefined) return next();
      const started: Started = { call, requests: new Set(), timers: [], hasReturned: false };
      calls.set(http, started);
      const result = await next();
      onReturn(started);
      return result;
    },
    wrapHttp: (send) => async (request) => {
      const started = currentCall();
      if (started?.hasReturned) report(started, describeRequest(request));
      started?.requests.add(request);
      try {
        return await send(request);
      } finally {
        if (started) await afterPromises();
        started?.requests.delete(request);
      }
    },
  };
}
