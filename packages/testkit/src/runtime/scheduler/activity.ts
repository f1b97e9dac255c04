import { AsyncLocalStorage } from 'node:async_hooks';
import type { ActiveCall } from '@org/engine';

/** A message being handled, or a request within one. */
export interface Work {
  readonly parent: Work | undefined;
  /** How many sleeps it is in. */
  sleeps: number;
  wakings: number;
  hasChildren: boolean;
  /** The call into a stage that it serves. */
  call: ActiveCall | undefined;
}

const storage = new AsyncLocalStorage<Work>();

/** Knows whether all the work of one run is asleep on its clock, which is when time may jump. */
export class Activity {
  /** Rises whenever work begins, ends or falls asleep. */
  changes = 0;
  readonly #works = new Set<Work>();
  /** Sleeps that no work is known to own, as in a mock behind a socket. Each stands for one call that seems awake. */
  #straySleeps = 0;
  #wake: (() => void) | undefined;

  get isIdle(): boolean {
    return this.#works.size === 0;
  }

  get isAsleep(): boolean {
    if (this.#straySleeps > 0) return new Set(this.awake().map((work) => work.call ?? work)).size <= this.#straySleeps;
    for (const work of this.#works) if (work.sleeps === 0) return false;
    return true;
  }

  /** The work on whose behalf the caller runs. */
  get current(): Work | undefined {
    const work = storage.getStore();
    return work && this.#works.has(work) ? work : undefined;
  }

  isAwake(work: Work | undefined): boolean {
    return work !== undefined && this.#works.has(work) && work.sleeps === 0;
  }

  /** Holds the clock until the task has settled, except while it sleeps. */
  track<Result>(task: () => Promise<Result>): Promise<Result> {
    const parent = this.current;
    const work: Work = { parent, sleeps: 0, wakings: 0, hasChildren: false, call: parent?.call };
    if (parent) parent.hasChildren = true;
    this.#works.add(work);
    const end = (): void => {
      this.#works.delete(work);
      // Nobody waits any more for a request that outlives its call.
      if (work.hasChildren) for (const each of this.#works) if (each.parent === work) this.#works.delete(each);
      this.notify();
    };
    try {
      const result = Promise.resolve(storage.run(work, task));
      result.then(end, end);
      return result;
    } catch (error) {
      end();
      return Promise.reject(error);
    }
  }

  /** Notes that the caller falls asleep, and returns the function that notes its waking. */
  sleep(): () => void {
    const owner = this.current;
    const count = (step: number): void => {
      if (owner === undefined) this.#straySleeps += step;
      for (let work = owner; work; work = work.parent) work.sleeps += step;
    };
    count(1);
    this.notify();
    return () => count(-1);
  }

  awake(): Work[] {
    return [...this.#works].filter((work) => work.sleeps === 0);
  }

  nextChange(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  notify(): void {
    this.changes++;
    this.#wake?.();
    this.#wake = undefined;
  }
}
