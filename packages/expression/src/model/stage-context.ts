import { ancestorsOf } from '../basics.ts';
import { ELEMENT_COST, spend } from '../diagnostics/limits.ts';
import { entriesOf, type Entry, JavaMap } from '../values/containers.ts';
import { getJsonKey, keysOf } from '../values/maps.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { mapAt } from './loose-json.ts';
import type { ExecutionIndex } from './scope.ts';
import { stagesOf } from './stage-graph.ts';

/** A key that was read from the outputs of a stage. */
export interface Origin {
  readonly name: string;
  readonly stageId: string;
  readonly stageName: string;
  /** The stage whose `.context` was asked and lacked the key. Absent for a bare name. */
  readonly contextOf?: string;
}

/** What the contexts of one scope share. */
export interface Inheritance {
  readonly index: ExecutionIndex | undefined;
  /** Gathers the keys that are inherited, while it is set. */
  origins: Origin[] | undefined;
}

/**
 * A stage's context. Reading a key that it lacks looks through the outputs of the stage's ancestors, but
 * `containsKey` and `keySet` do not.
 */
export class StageContext extends JavaMap {
  private producers: Map<string, ValueMap> | undefined = undefined;

  constructor(
    protected readonly own: ValueMap,
    readonly stage: ValueMap | undefined,
    private readonly execution: ValueMap,
    readonly inheritance?: Inheritance,
  ) {
    super();
  }

  get writable(): ValueMap {
    return this.own;
  }

  get(key: Value): Value | undefined {
    if (typeof key !== 'string') return undefined;
    return Object.hasOwn(this.own, key) ? this.own[key] : this.inherited(key, String(this.stage?.name));
  }

  override has(key: Value): boolean {
    return typeof key === 'string' && Object.hasOwn(this.own, key);
  }

  entries(): Entry[] {
    return entriesOf(this.own);
  }

  /** The nearest ancestor, or the stage itself, whose outputs hold a key. */
  producer(key: string): ValueMap | undefined {
    const index = this.inheritance?.index;
    if (index?.inherited) return index.inherited(key, this.stage) as ValueMap | undefined;
    return (this.producers ??= this.findProducers()).get(key);
  }

  inheritedKeys(): string[] {
    return [...(this.producers ??= this.findProducers()).keys()];
  }

  /** The name of a stage that outputs a key which this one cannot see. */
  unrelatedProducer(key: string): string | undefined {
    const stage = this.producer(key) ? undefined : stagesOf(this.execution).find((each) => produces(each, key));
    return stage && String(stage.name);
  }

  protected inherited(name: string, contextOf?: string): Value | undefined {
    const stage = this.producer(name);
    if (!stage) return undefined;
    const origins = this.inheritance?.origins;
    if (origins?.every((origin) => origin.name !== name || origin.contextOf !== contextOf)) {
      origins.push({ name, stageId: String(stage.id), stageName: String(stage.name), ...(contextOf && { contextOf }) });
    }
    return getJsonKey(stage.outputs as ValueMap, name);
  }

  private findProducers(): Map<string, ValueMap> {
    const producers = new Map<string, ValueMap>();
    for (const stage of this.stage ? ancestorsOf(this.stage, stagesOf(this.execution)) : []) {
      for (const key of keysOf(mapAt(stage, 'outputs'))) if (!producers.has(key)) producers.set(key, stage);
    }
    spend(producers.size * ELEMENT_COST);
    return producers;
  }
}

function produces({ outputs }: ValueMap, key: string): boolean {
  return typeof outputs === 'object' && outputs !== null && Object.hasOwn(outputs, key);
}
