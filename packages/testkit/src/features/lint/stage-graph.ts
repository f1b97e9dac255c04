/** Stages as numbers, each with the stages that it waits for. */
export interface StageGraph {
  readonly parents: readonly (readonly number[])[];
  /** Parents before children. Stages on a cycle, or behind one, are left out. */
  readonly order: readonly number[];
}

/** Is `upstream` sure to have ended before `stage` starts? */
export interface OrderQuestion {
  readonly stage: number;
  readonly upstream: number;
}

const WORD_BITS = 32;

export function buildGraph(parents: readonly (readonly number[])[]): StageGraph {
  const children = parents.map((): number[] => []);
  parents.forEach((own, stage) => own.forEach((parent) => children[parent]?.push(stage)));
  const waitingFor = parents.map((own) => own.length);
  const order = [...parents.keys()].filter((stage) => waitingFor[stage] === 0);
  for (const stage of order) {
    for (const child of children[stage] ?? []) {
      waitingFor[child] = (waitingFor[child] ?? 0) - 1;
      if (waitingFor[child] === 0) order.push(child);
    }
  }
  return { parents, order };
}

/** Cycles that share no stage. In each, a stage waits for the next. */
export function findCycles({ parents, order }: StageGraph): number[][] {
  const ordered = new Set(order);
  const seen = new Set(order);
  const cycles: number[][] = [];
  for (const start of parents.keys()) {
    const walk: number[] = [];
    let stage: number | undefined = start;
    for (; stage !== undefined && !seen.has(stage); stage = parents[stage]?.find((parent) => !ordered.has(parent))) {
      seen.add(stage);
      walk.push(stage);
    }
    if (stage !== undefined && walk.includes(stage)) cycles.push(walk.slice(walk.indexOf(stage)));
  }
  return cycles;
}

/** For each stage, one bit for each of `targets` that is upstream of it. */
function markDownstream({ parents, order }: StageGraph, targets: readonly number[]): Int32Array {
  const own = new Int32Array(parents.length);
  targets.forEach((target, bit) => (own[target] = 1 << bit));
  const inherited = new Int32Array(parents.length);
  for (const stage of order) {
    let bits = 0;
    for (const parent of parents[stage] ?? []) bits |= (inherited[parent] ?? 0) | (own[parent] ?? 0);
    inherited[stage] = bits;
  }
  return inherited;
}

/**
 * The questions whose answer is no. A parent is answered at once, and one pass over the graph answers for 32 other
 * upstream stages, so that a long pipeline does not cost a search for each expression.
 */
export function notUpstream<Question extends OrderQuestion>(graph: StageGraph, questions: Question[]): Question[] {
  const ordered = new Set(graph.order);
  const parents = graph.parents.map((own) => new Set(own));
  const open = new Map<number, Question[]>();
  for (const question of questions) {
    if (!ordered.has(question.stage) || parents[question.stage]?.has(question.upstream)) continue;
    if (!open.get(question.upstream)?.push(question)) open.set(question.upstream, [question]);
  }

  const allTargets = [...open.keys()];
  const denied: Question[] = [];
  for (let first = 0; first < allTargets.length; first += WORD_BITS) {
    const targets = allTargets.slice(first, first + WORD_BITS);
    const marks = markDownstream(graph, targets);
    for (const [bit, target] of targets.entries()) {
      for (const question of open.get(target) ?? []) {
        if (((marks[question.stage] ?? 0) & (1 << bit)) === 0) denied.push(question);
      }
    }
  }
  return denied;
}
