import type { Execution, StageExecution } from '@org/core';
import { getKey, setKey } from '@org/expression';
import { Ancestry, USER } from '../graph/ancestry.ts';
import { StageGraph } from '../graph/stage-graph.ts';
import type { EventBody } from '../ports/events.ts';
import { type Delivery, keyOf, type Message } from '../ports/queue.ts';
import type { Change, ExecutionRecord, StageProgress } from '../ports/store.ts';
import type { Runtime } from './runtime.ts';

const indexes = new WeakMap<ExecutionRecord, { graph: StageGraph; ancestry: Ancestry }>();

const NO_PROGRESS: Readonly<StageProgress> = {};

/** One unit of work on an execution. It gathers a handler's effects, which are then committed as one. */
export class Turn {
  readonly execution: Execution;
  readonly graph: StageGraph;
  readonly ancestry: Ancestry;
  /** Published once the change is stored. */
  readonly events: EventBody[] = [];
  /** The stages whose task calls should stop once the change is stored. */
  readonly stopped: StageExecution[] = [];
  readonly #stages = new Set<StageExecution>();
  readonly #progressed = new Set<StageExecution>();
  readonly #removed: string[] = [];
  readonly #settled: string[] = [];
  readonly #enqueued: Delivery[] = [];
  #executionChanged = false;

  constructor(
    readonly runtime: Runtime,
    readonly record: ExecutionRecord,
  ) {
    let index = indexes.get(record);
    if (index === undefined) {
      const graph = new StageGraph(record.execution);
      indexes.set(record, (index = { graph, ancestry: new Ancestry(graph, record) }));
    }
    this.execution = record.execution;
    this.graph = index.graph;
    this.ancestry = index.ancestry;
  }

  get now(): number {
    return this.runtime.clock.now();
  }

  send(message: Message, delayMs = 0): Delivery {
    const id = ++this.record.lastDeliveryId;
    return this.#enqueue({
      executionId: this.execution.id,
      key: keyOf(message),
      id,
      dueAt: this.now + delayMs,
      message,
    });
  }

  /** Sends a message again, to look later at what it waits for. */
  recheck(message: Message, delayMs: number): void {
    this.send(message, delayMs).recheck = true;
  }

  /** Sends a message, unless it is on its way already. */
  ensure(message: Message): void {
    if (this.record.pending[keyOf(message)] === undefined) this.send(message);
  }

  /** Makes a message due now, if it is on its way. */
  hurry(message: Message): void {
    const pending = this.record.pending[keyOf(message)];
    if (pending) this.#enqueue({ ...pending, dueAt: this.now, hurried: (pending.hurried ?? 0) + 1 });
  }

  /** Takes a handled delivery off the pending ones, unless a newer one has its place. */
  settle({ key, id }: Delivery): void {
    if (this.record.pending[key]?.id !== id) return;
    Reflect.deleteProperty(this.record.pending, key);
    this.#settled.push(key);
  }

  saveExecution(): void {
    this.#executionChanged = true;
  }

  save(stage: StageExecution): void {
    this.graph.refresh(stage);
    this.#stages.add(stage);
  }

  add(stage: StageExecution): void {
    this.graph.add(stage);
    this.#stages.add(stage);
  }

  /** Removes a synthetic stage, and those within it. */
  remove(stage: StageExecution): void {
    for (const each of [stage, ...this.graph.descendants(stage)]) {
      this.ancestry.changed(Object.keys(each.outputs));
      if (this.progressOf(each).user) this.ancestry.changed([USER]);
      this.graph.remove(each);
      Reflect.deleteProperty(this.record.progress, each.id);
      this.#stages.delete(each);
      this.#progressed.delete(each);
      this.#removed.push(each.id);
    }
  }

  progressOf(stage: StageExecution): Readonly<StageProgress> {
    return getKey(this.record.progress, stage.id) ?? NO_PROGRESS;
  }

  /** Merges into a stage's progress. */
  track(stage: StageExecution, changes: StageProgress): void {
    const progress = getKey(this.record.progress, stage.id);
    if (changes.user !== progress?.user && 'user' in changes) this.ancestry.changed([USER]);
    if (progress) Object.assign(progress, changes);
    else setKey(this.record.progress, stage.id, changes);
    this.#progressed.add(stage);
  }

  /** Ends the turn. */
  toChange(): Change {
    this.record.revision++;
    const progressed: string[] = [];
    for (const stage of this.#progressed) if (!this.#stages.has(stage)) progressed.push(stage.id);
    return {
      record: this.record,
      executionChanged: this.#executionChanged,
      stages: [...this.#stages],
      progressed,
      removedStageIds: this.#removed,
      settled: this.#settled,
      enqueued: this.#enqueued,
    };
  }

  #enqueue(delivery: Delivery): Delivery {
    this.record.pending[delivery.key] = delivery;
    this.#enqueued.push(delivery);
    return delivery;
  }
}
