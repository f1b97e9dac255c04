import { fault } from '../diagnostics/fault.ts';
import { JavaObject, type Value } from './value.ts';

/** A `char`, as `charAt` returns. It never equals a text. */
export class JavaChar extends JavaObject {
  constructor(readonly character: string) {
    super();
  }

  get className(): string {
    return 'Character';
  }

  serialise(): Value {
    return this.character;
  }

  override toString(): string {
    return this.character;
  }

  override equals(other: Value): boolean {
    return other instanceof JavaChar && other.character === this.character;
  }

  override hashCode(): number {
    return this.character.charCodeAt(0);
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof JavaChar ? this.hashCode() - other.hashCode() : undefined;
  }
}

/** A constant of an enum. There is one object for each, so identity is equality. */
export class JavaEnum extends JavaObject {
  constructor(
    private readonly type: string,
    readonly name: string,
    readonly ordinal: number,
    private readonly label = name,
  ) {
    super();
  }

  get className(): string {
    return this.type;
  }

  serialise(): Value {
    return this.name;
  }

  override toString(): string {
    return this.label;
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof JavaEnum && other.type === this.type ? this.ordinal - other.ordinal : undefined;
  }
}

export function enumConstant(constants: readonly JavaEnum[], name: string): JavaEnum {
  const found = constants.find((constant) => constant.name === name);
  if (found) return found;
  const names = constants.map((constant) => constant.name).join(', ');
  throw fault('IllegalArgumentException', `There is no constant ${name}`, `The constants are ${names}.`);
}

/** What `T(…)` returns. */
export class ClassReference extends JavaObject {
  constructor(
    /** The key of the class in the method tables. */
    readonly target: string,
    readonly fullName: string,
  ) {
    super();
  }

  get className(): string {
    return 'Class';
  }

  serialise(): Value {
    return this.fullName;
  }

  override toString(): string {
    return this.fullName.includes('.') ? `class ${this.fullName}` : this.fullName;
  }

  override equals(other: Value): boolean {
    return other instanceof ClassReference && other.target === this.target;
  }
}
