import { hashCode, equals, printed } from '../values/object-methods.ts';
import { JavaObject, type Value, type ValueMap } from '../values/value.ts';
import { modelJson } from './model-json.ts';
import { triggerAsMap } from './triggers.ts';

/** An object of Orca's model: a view of its JSON that has only the getters of its Java class. */
export class ModelObject extends JavaObject {
  /** What its getters have given, by `Getter.slot`. */
  readonly known: (Value | undefined)[] = [];

  constructor(
    readonly type: string,
    readonly data: ValueMap,
    /** The execution that it is part of. */
    readonly execution: ValueMap,
  ) {
    super();
  }

  get className(): string {
    return this.type;
  }

  serialise(): Value {
    return this.type.endsWith('Trigger') ? triggerAsMap(this.data) : modelJson(this.type, this.data, false);
  }

  override toString(): string {
    if (this.type === 'StageExecution')
      return `Stage {id='${printed(this.data.id)}', executionId='${printed(this.execution.id)}'}`;
    return `${this.type}(${printed(modelJson(this.type, this.data, true)).slice(1, -1)})`;
  }

  override equals(other: Value): boolean {
    return other instanceof ModelObject && other.type === this.type && equals(this.data, other.data);
  }

  override hashCode(): number {
    return hashCode(this.data.id ?? this.data);
  }
}
