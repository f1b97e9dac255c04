import type { Delivery } from '@org/engine';
import { type Clock, toMillis } from '@org/stage-kit';
import { sleepOn } from '@org/stage-kit/runtime';
import type { Activity, Work } from './activity.ts';

interface Scheduled {
  readonly dueAt: number;
  /** Orders the entries of one instant, before their order of arrival does. */
  readonly rank: number;
}

interface Slot<Entry> {
  readonly entry: Entry;
  readonly arrival: number;
}

function precedes(a: Slot<Scheduled>, b: Slot<Scheduled>): boolean {
  return (a.entry.dueAt - b.entry.dueAt || a.entry.rank - b.entry.rank || a.arrival - b.arrival) < 0;
}

/** What is to happen, earliest first: a binary heap. A removed entry stays in it until it reaches the top. */
export class Agenda<Entry extends Scheduled> {
  readonly #heap: Slot<Entry>[] = [];
  readonly #entries = new Set<Entry>();
  #arrivals = 0;

  add(entry: Entry): void {
    this.#entries.add(entry);
    const slot = { entry, arrival: this.#arrivals++ };
    let index = this.#heap.length;
    while (index > 0) {
      const parent = this.#heap[(index - 1) >> 1] as Slot<Entry>;
      if (!precedes(slot, parent)) break;
      this.#heap[index] = parent;
      index = (index - 1) >> 1;
    }
    this.#heap[index] = slot;
  }

  /** Returns whether the entry was there. */
  remove(entry: Entry): boolean {
    return this.#entries.delete(entry);
  }

  first(): Entry | undefined {
    while (this.#heap[0] && !this.#entries.has(this.#heap[0].entry)) this.#dropTop();
    return this.#heap[0]?.entry;
  }

  #dropTop(): void {
    const heap = this.#heap;
    const slot = heap.pop();
    if (slot === undefined || heap.length === 0) return;
    let index = 0;
    for (let left = heap[1]; left; left = heap[2 * index + 1]) {
      const right = heap[2 * index + 2];
      const child = right && precedes(right, left) ? right : left;
      if (!precedes(child, slot)) break;
      heap[index] = child;
      index = 2 * index + (child === left ? 1 : 2);
    }
    heap[index] = slot;
  }
}

type Timer = Scheduled & { kind: 'sleep' | 'deadline'; owner: Work | undefined; fire: () => void };
type Queued = Scheduled & { kind: 'delivery'; delivery: Delivery; slot: string };
export type Entry = Timer | Queued | (Scheduled & { kind: 'action'; action: () => unknown });

/** Within an instant, timers come first, then messages, then what people do. */
const RANKS = { timer: 0, delivery: 1, action: 2 };

/** The clock and the queue of one run, on one agenda. */
export class Scheduler {
  readonly clock: Clock;
  readonly #agenda = new Agenda<Entry>();
  readonly #queued = new Map<string, Queued>();
  readonly #deadlines = new Set<Timer>();
  /** The actions, and the messages that are more than a second look. */
  #certain = 0;
  /** For each second look, how much had happened when it was sent. */
  readonly #rechecks = new Map<Queued, number>();
  #changes = 0;

  constructor(
    public now: number,
    private readonly activity: Activity,
  ) {
    const sleep = sleepOn((duration, onExpiry) => this.#startTimer('sleep', toMillis(duration), onExpiry));
    const deadline: Clock['deadline'] = (duration, onExpiry) =>
      this.#startTimer('deadline', toMillis(duration), onExpiry);
    this.clock = { now: () => this.now, sleep, deadline };
  }

  /** Whether anything could still happen. A second look finds nothing new unless something happened since the first. */
  get isAlive(): boolean {
    if (this.#certain > 0 || !this.activity.isIdle) return true;
    for (const sentAt of this.#rechecks.values()) if (sentAt < this.#changes) return true;
    return false;
  }

  noteChange(): void {
    this.#changes++;
  }

  push(delivery: Delivery): void {
    const slot = `${delivery.executionId}/${delivery.key}`;
    const earlier = this.#queued.get(slot);
    if (earlier && earlier.delivery.id > delivery.id) return;
    if (earlier) this.#remove(earlier);
    const queued: Queued = { kind: 'delivery', dueAt: delivery.dueAt, rank: RANKS.delivery, delivery, slot };
    this.#queued.set(slot, queued);
    this.#agenda.add(queued);
    if (delivery.recheck) this.#rechecks.set(queued, this.#changes);
    else this.#certain++;
  }

  schedule(dueAt: number, action: () => unknown): void {
    this.#agenda.add({ kind: 'action', dueAt, rank: RANKS.action, action });
    this.#certain++;
  }

  /** Takes the first entry, unless it is due after the limit, and moves the clock to it. */
  take(limit: number): Entry | undefined {
    const entry = this.#agenda.first();
    if (entry === undefined || entry.dueAt > limit) return undefined;
    this.#remove(entry);
    this.now = Math.max(this.now, entry.dueAt);
    return entry;
  }

  /** Lets the first deadline of work that is awake expire. Returns whether there was one. */
  expireDeadline(): boolean {
    const waiting = [...this.#deadlines].filter(({ owner }) => this.activity.isAwake(owner));
    const [first] = waiting.sort((a, b) => a.dueAt - b.dueAt);
    if (first === undefined) return false;
    this.now = Math.max(this.now, first.dueAt);
    first.fire();
    return true;
  }

  #remove(entry: Entry): void {
    this.#agenda.remove(entry);
    if (entry.kind === 'action') this.#certain--;
    if (entry.kind !== 'delivery') return;
    this.#queued.delete(entry.slot);
    if (!this.#rechecks.delete(entry)) this.#certain--;
  }

  #startTimer(kind: Timer['kind'], delayMs: number, onExpiry: () => void): () => void {
    let wake = kind === 'sleep' ? this.activity.sleep() : undefined;
    const cancel = (): void => {
      this.#agenda.remove(timer);
      this.#deadlines.delete(timer);
      wake?.();
      wake = undefined;
    };
    const fire = (): void => {
      cancel();
      onExpiry();
    };
    const timer: Timer = { kind, dueAt: this.now + delayMs, rank: RANKS.timer, owner: this.activity.current, fire };
    this.#agenda.add(timer);
    if (kind === 'deadline') this.#deadlines.add(timer);
    return cancel;
  }
}
