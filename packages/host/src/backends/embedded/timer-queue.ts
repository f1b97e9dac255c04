import type { Clock } from '@org/stage-kit';
import type { RunQueue } from '../backend.ts';

/** Wake-ups as timers of this process. A key has one timer, the earliest: its worker then asks for the next. */
export function createTimerQueue(clock: Clock): RunQueue {
  const timers = new Map<string, { at: number; cancel(): void }>();
  const due = new Set<string>();
  let consumer: { work(key: string): Promise<void>; free: number } | undefined;
  let closed = false;

  function deliver(): void {
    const current = consumer;
    for (const key of due) {
      if (current === undefined || current.free === 0) return;
      due.delete(key);
      current.free--;
      void current.work(key).finally(() => {
        current.free++;
        deliver();
      });
    }
  }

  function fire(key: string): void {
    timers.delete(key);
    due.add(key);
    deliver();
  }

  return {
    async wake(key, at) {
      const earlier = timers.get(key);
      if (closed || (earlier && earlier.at <= at)) return;
      earlier?.cancel();
      timers.set(key, { at, cancel: clock.deadline(Math.max(0, at - clock.now()), () => fire(key)) });
    },
    consume(work, concurrency) {
      consumer = { work, free: concurrency };
      deliver();
    },
    async pause() {
      consumer = undefined;
    },
    async close() {
      closed = true;
      consumer = undefined;
      for (const timer of timers.values()) timer.cancel();
      timers.clear();
    },
  };
}
