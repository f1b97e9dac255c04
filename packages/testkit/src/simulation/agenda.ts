export interface Scheduled {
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

  /** Answers whether the entry was there. */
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
