import type { Entry } from '../values/containers.ts';
import { getJsonKey, getKey, keysOf } from '../values/maps.ts';
import { inHashOrder } from '../values/object-methods.ts';
import { isMap, type Value, type ValueMap } from '../values/value.ts';
import { mapAt, mapsAt, valueAt } from './loose-json.ts';
import { ModelObject } from './model-object.ts';
import type { ScopeOptions } from './scope.ts';
import { type Inheritance, StageContext } from './stage-context.ts';
import { triggerAsMap, triggerClass } from './triggers.ts';

/** The names that Orca adds to every stage's context, with what each is. */
export const HELPER_PROPERTIES: ReadonlyMap<string, string> = new Map([
  ['execution', 'The running execution.'],
  ['trigger', 'What started the execution, as a map.'],
  ['parameters', 'The parameters of the trigger.'],
  ['scmInfo', 'The commit of a Jenkins or Concourse trigger: the first that is not on `master` or `develop`.'],
  ['templateVariables', "The variables of the pipeline's template: inside a stage under `v4`, and at launch."],
  ['deployedServerGroups', 'The server groups that deploy stages have made.'],
]);

const COMPUTED = ['execution', 'trigger', 'parameters', 'scmInfo', 'templateVariables'];

/** The number by which `Root.helperAt` knows a name, or -1 for one that is not worked out. */
export function helperSlot(name: string): number {
  for (let slot = 0; slot < COMPUTED.length; slot++) if (COMPUTED[slot] === name) return slot;
  return -1;
}

/** What a bare name is looked up in. Orca evaluates against a copy, so what an expression assigns stays in here. */
export class Root extends StageContext {
  declare readonly inheritance: Inheritance;
  private assigned: ValueMap | undefined = undefined;
  private readonly variables: ValueMap | undefined;
  private readonly helpers: (Value | undefined)[] = COMPUTED.map(() => undefined);

  constructor(
    private readonly options: ScopeOptions,
    stage: ValueMap | undefined,
    private readonly model: ValueMap | undefined,
  ) {
    super((options.context as ValueMap | undefined) ?? mapAt(stage, 'context'), stage, model ?? {}, {
      index: options.index,
      origins: undefined,
    });
    this.variables = options.variables as ValueMap | undefined;
  }

  override get writable(): ValueMap {
    return (this.assigned ??= {});
  }

  override get(key: Value): Value | undefined {
    if (typeof key !== 'string') return undefined;
    const value = this.ownValue(key);
    return value === undefined ? this.inherited(key) : value;
  }

  override has(key: Value): boolean {
    return typeof key === 'string' && this.ownValue(key) !== undefined;
  }

  override entries(): Entry[] {
    const given = [this.own, this.variables, this.assigned].flatMap((map) => keysOf(map ?? {}));
    const keys = [...new Set([...given, ...HELPER_PROPERTIES.keys()])].filter((key) => this.has(key));
    return inHashOrder(keys, (key) => key).map((key) => [key, this.get(key) ?? null]);
  }

  /** Whether a name is one that Orca adds, and not the stage's own. */
  isHelper(key: string): boolean {
    return HELPER_PROPERTIES.has(key) && this.has(key) && this.ownValue(key) !== getKey(this.own, key);
  }

  /** A name that is not inherited. */
  ownValue(key: string): Value | undefined {
    if (this.assigned && Object.hasOwn(this.assigned, key)) return this.assigned[key];
    const slot = helperSlot(key);
    return slot === -1 ? this.given(key) : (this.helpers[slot] ??= this.helper(key));
  }

  /** `ownValue` for a name that has no slot. */
  named(key: string): Value | undefined {
    return this.assigned === undefined ? this.given(key) : this.ownValue(key);
  }

  helperAt(slot: number): Value | undefined {
    return (this.assigned === undefined ? this.helpers[slot] : undefined) ?? this.ownValue(COMPUTED[slot] as string);
  }

  private given(key: string): Value | undefined {
    return getJsonKey(this.variables && Object.hasOwn(this.variables, key) ? this.variables : this.own, key);
  }

  private helper(key: string): Value | undefined {
    if (key === 'parameters') {
      const parameters = mapAt(this.ownValue('trigger'), 'parameters');
      return Object.keys(parameters).length > 0 ? parameters : (this.given(key) ?? parameters);
    }
    if (key === 'scmInfo') return this.commit();
    const { model } = this;
    const isOrchestration = this.stage !== undefined && model?.type === 'ORCHESTRATION';
    if (!model || isOrchestration || (this.variables && Object.hasOwn(this.variables, key))) return this.given(key);
    if (key === 'execution') return new ModelObject('PipelineExecution', model, model);
    if (key === 'trigger') return triggerAsMap(mapAt(model, 'trigger'));
    const isOffered = key === 'templateVariables' && this.stage && String(model.spelEvaluator).toLowerCase() === 'v4';
    return isOffered && Object.keys(mapAt(model, key)).length > 0 ? mapAt(model, key) : this.given(key);
  }

  private commit(): Value {
    const given = this.given('scmInfo') ?? valueAt(this.producer('scmInfo')?.outputs, 'scmInfo');
    if (given !== null) return Array.isArray(given) ? (given[0] ?? null) : given;
    const trigger = this.ownValue('trigger') ?? null;
    if (!isMap(trigger) || !['JenkinsTrigger', 'ConcourseTrigger'].includes(triggerClass(trigger))) return null;
    const commits = mapsAt(trigger.buildInfo, 'scm');
    const commit = commits.find(({ branch }) => branch !== 'master' && branch !== 'develop') ?? commits[0];
    return commit ? new ModelObject('SourceControl', commit, this.model ?? {}) : null;
  }
}
