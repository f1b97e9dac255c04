/** Runs a limited amount of work at once, and shares the slots between stage types. */
export interface FairQueue {
  /** Starts `work`, which must not reject, now or when a slot is free. */
  add(stageType: string, work: () => Promise<unknown>): void;
  /** Drops the work that has not started. */
  clear(): void;
}

interface Lane {
  readonly waiting: Set<() => Promise<unknown>>;
  running: number;
}

/**
 * A free slot goes to the stage type with the least work running. One slot is also reserved for each type that has
 * none running, up to half of all slots, so that calls which hang cannot shut the other types out.
 */
export function createFairQueue(concurrency: number, stageTypes: readonly string[] = []): FairQueue {
  const lanes = new Map<string, Lane>(stageTypes.map((type) => [type, { waiting: new Set(), running: 0 }]));
  let free = concurrency;

  function nextLane(): [string, Lane] | undefined {
    let next: [string, Lane] | undefined;
    let idle = 0;
    for (const [type, lane] of lanes) {
      if (lane.running === 0) idle++;
      if (lane.waiting.size > 0 && lane.running < (next?.[1].running ?? Infinity)) next = [type, lane];
    }
    const reserved = next?.[1].running === 0 ? 0 : Math.min(idle, Math.floor(concurrency / 2));
    return free > reserved ? next : undefined;
  }

  function fill(): void {
    for (let next = nextLane(); next; next = nextLane()) {
      const [type, lane] = next;
      const [work] = lane.waiting;
      if (work === undefined) return;
      lane.waiting.delete(work);
      lane.running++;
      free--;
      // The lane moves to the back, so that a tie goes to the one that has waited longest.
      lanes.delete(type);
      lanes.set(type, lane);
      void work().finally(() => {
        lane.running--;
        free++;
        fill();
      });
    }
  }

  return {
    add(stageType, work) {
      const lane = lanes.get(stageType) ?? { waiting: new Set(), running: 0 };
      lanes.set(stageType, lane);
      lane.waiting.add(work);
      fill();
    },
    clear() {
      for (const lane of lanes.values()) lane.waiting.clear();
    },
  };
}
