import type { Message } from './messages.ts';

/** A message on its way, as JSON. */
export interface Delivery {
  executionId: string;
  /** An execution waits for one delivery of each key. A later one replaces the earlier, which a queue may drop. */
  key: string;
  /** Unique in the execution. A delivery that is brought forward is pushed again, with this id and a new `dueAt`. */
  id: number;
  /** Milliseconds since 1970. */
  dueAt: number;
  message: Message;
  /** Set where the message only looks again at something that it waits for, such as the other branches of a join. */
  recheck?: true;
  /** How often it was brought forward. */
  hurried?: number;
}

/**
 * Wakes the engine. It holds nothing that the store does not: whatever it loses is still among the `pending`
 * deliveries of an execution's record, and whatever it repeats is ignored.
 */
export interface Queue {
  /** Arranges for `engine.handle(delivery)` at `dueAt`, at least once. It is called after the commit. */
  push(delivery: Delivery): void | Promise<void>;
}
