import { type Clock, toMillis } from '@org/stage-kit';
import { currentSurroundings, sleepOn } from '@org/stage-kit/runtime';

interface Timer {
  readonly at: number;
  readonly fire: () => void;
  /** The call that sleeps on this timer, by its idempotency key. */
  readonly sleeper?: string;
}

/** A clock that moves only when it is told to. */
export interface SteppedClock extends Clock {
  /** How many calls are asleep. */
  sleepers(): number;
  /** Moves to the first timer that is due by `time`, and fires it. With none, it moves to `time` and answers `false`. */
  step(time: number): boolean;
}

export function createSteppedClock(startTime: number): SteppedClock {
  const timers = new Set<Timer>();
  let now = startTime;

  function start(timer: Timer): () => void {
    timers.add(timer);
    return () => void timers.delete(timer);
  }

  return {
    now: () => now,
    deadline: (duration, fire) => start({ at: now + toMillis(duration), fire }),
    sleep: sleepOn((duration, fire) =>
      start({ at: now + toMillis(duration), fire, sleeper: currentSurroundings()?.idempotencyKey }),
    ),
    sleepers: () => new Set([...timers].flatMap((timer) => timer.sleeper ?? [])).size,
    step(time) {
      const [first] = [...timers].filter((timer) => timer.at <= time).sort((a, b) => a.at - b.at);
      now = Math.max(now, first?.at ?? time);
      if (first === undefined) return false;
      timers.delete(first);
      first.fire();
      return true;
    },
  };
}
