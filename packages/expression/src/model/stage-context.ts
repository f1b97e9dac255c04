import { entriesOf, JavaMap, type Entry } from '../values/containers.ts';
import { getKey, keysOf } from '../values/maps.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { mapAt } from './loose-json.ts';
import { ancestorsOf, stagesOf } from './stage-graph.ts';

/**
 * A stage's context. Reading a key that it lacks looks through the outputs of the stage's ancestors, but
 * `containsKey` and `keySet` do not.
 */
export class StageContext extends JavaMap {
  private ancestors: ValueMap[] | undefined = undefined;

  constructor(
    protected readonly own: ValueMap,
    readonly stage: ValueMap | undefined,
    private readonly execution: ValueMap,
  ) {
    super();
  }

  get writable(): ValueMap {
    return this.own;
  }

  get(key: Value): Value | undefined {
    if (typeof key !== 'string') return undefined;
    return Object.hasOwn(this.own, key) ? this.own[key] : getKey(mapAt(this.producer(key), 'outputs'), key);
  }

  override has(key: Value): boolean {
    return typeof key === 'string' && Object.hasOwn(this.own, key);
  }

  entries(): Entry[] {
    return entriesOf(this.own);
  }

  /** The nearest ancestor, or the stage itself, whose outputs hold a key. */
  producer(key: string): ValueMap | undefined {
    for (const stage of this.lineage()) if (produces(stage, key)) return stage;
    return undefined;
  }

  inheritedKeys(): string[] {
    return this.lineage().flatMap((stage) => keysOf(mapAt(stage, 'outputs')));
  }

  /** The name of a stage that outputs a key which this one cannot see. */
  unrelatedProducer(key: string): string | undefined {
    const stage = this.producer(key) ? undefined : stagesOf(this.execution).find((each) => produces(each, key));
    return stage && String(stage.name);
  }

  private lineage(): ValueMap[] {
    return (this.ancestors ??= this.stage ? ancestorsOf(this.stage, this.execution) : []);
  }
}

function produces({ outputs }: ValueMap, key: string): boolean {
  return typeof outputs === 'object' && outputs !== null && Object.hasOwn(outputs, key);
}
