import type { Delivery } from '@org/engine';
import { type Clock, toMillis } from '@org/stage-kit';
import { sleepOn } from '@org/stage-kit/runtime';
import type { Activity, Work } from './activity.ts';
import { Agenda, type Scheduled } from './agenda.ts';

type Timer = Scheduled & { kind: 'sleep' | 'deadline'; owner: Work | undefined; fire: () => void };
type Letter = Scheduled & { kind: 'delivery'; delivery: Delivery; slot: string };
export type Entry = Timer | Letter | (Scheduled & { kind: 'action'; action: () => unknown });

/** Within an instant, timers come first, then messages, then what people do. */
const RANKS = { timer: 0, delivery: 1, action: 2 };

/** The clock and the queue of one run, on one agenda. */
export class Timeline {
  readonly clock: Clock;
  readonly #agenda = new Agenda<Entry>();
  readonly #letters = new Map<string, Letter>();
  readonly #deadlines = new Set<Timer>();
  /** The actions, and the messages that are more than a second look. */
  #certain = 0;
  /** For each second look, how much had happened when it was sent. */
  readonly #rechecks = new Map<Letter, number>();
  #happenings = 0;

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
    for (const sentAt of this.#rechecks.values()) if (sentAt < this.#happenings) return true;
    return false;
  }

  noteHappening(): void {
    this.#happenings++;
  }

  push(delivery: Delivery): void {
    const slot = `${delivery.executionId}/${delivery.key}`;
    const earlier = this.#letters.get(slot);
    if (earlier && earlier.delivery.id > delivery.id) return;
    if (earlier) this.#remove(earlier);
    const letter: Letter = { kind: 'delivery', dueAt: delivery.dueAt, rank: RANKS.delivery, delivery, slot };
    this.#letters.set(slot, letter);
    this.#agenda.add(letter);
    if (delivery.recheck) this.#rechecks.set(letter, this.#happenings);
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

  /** Lets the first deadline of work that is awake expire. Answers whether there was one. */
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
    this.#letters.delete(entry.slot);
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
