import { modelClass, modelClassNames } from '../model/model-classes.ts';
import {
  type ClassDescription,
  type Implementation,
  type Members,
  type Method,
  parseSignature,
} from '../model/signature.ts';
import { equals, hashCode, printed } from '../values/object-methods.ts';
import { compareObjects } from './comparison.ts';
import JDK from './generated/jdk-signatures.json';
import { libraryOf } from './library/library.ts';

export interface JavaClass {
  readonly key: string;
  readonly description: ClassDescription;
  readonly constructors: readonly Method[];
  /** Every public method by name, those that Orca refuses included. */
  readonly methods: ReadonlyMap<string, readonly Method[]>;
}

/** The classes that `T(…)` and `new` may name. */
export const ALLOWED_CLASSES = [
  ...['String', 'Integer', 'Long', 'Double', 'Byte', 'Boolean', 'Math', 'Random', 'UUID', 'Date', 'SimpleDateFormat'],
  ...['URLEncoder', 'LocalDate', 'LocalDateTime', 'Instant', 'DayOfWeek', 'ChronoUnit', 'TemporalAdjusters'],
];

/** Orca hides a method unless it is declared to return one of these, or an array of them. */
const RETURNABLE = new Set([
  ...ALLOWED_CLASSES,
  ...['void', 'boolean', 'byte', 'short', 'char', 'int', 'long', 'float', 'double', 'Collection', 'List', 'Map', 'Set'],
  ...['Artifact', 'PipelineExecution', 'StageExecution', 'Trigger', 'JenkinsBuildInfo', 'ConcourseBuildInfo'],
  ...['ExecutionStatus', 'AuthenticationDetails', 'PausedDetails'],
]);

/** These read the JVM's system properties. */
const REJECTED = new Set(['getBoolean', 'getInteger', 'getLong']);

const OBJECT_METHODS = ['String toString()', 'boolean equals(Object)', 'int hashCode()', 'Class getClass()'];

const OBJECT_MEMBERS: Members = {
  'toString()': printed,
  'hashCode()': hashCode,
  equals,
  compareTo: compareObjects,
};

const classes = new Map<string, JavaClass>();

/** Every class that an expression can hold or name. */
export const classKeys = (): string[] => [...Object.keys(JDK), ...modelClassNames()];

export function describeClass(key: string): ClassDescription {
  const known = (JDK as Record<string, ClassDescription>)[key] ?? modelClass(key)?.description;
  return known ?? { name: key, supertypes: [], fields: [], constructors: [], methods: [] };
}

/** A class's tables, made when an expression first meets it. */
export function javaClass(key: string): JavaClass {
  let found = classes.get(key);
  if (!found) classes.set(key, (found = buildClass(key)));
  return found;
}

function buildClass(key: string): JavaClass {
  const description = describeClass(key);
  const library = libraryOf(key) ?? modelClass(key) ?? {};
  const inherited = OBJECT_METHODS.filter((signature) => !description.methods.includes(signature));
  const methods = new Map<string, Method[]>();
  for (const text of [...description.methods, ...inherited]) {
    const signature = parseSignature(text);
    const tables = signature.isStatic ? [library.statics] : [library.methods, OBJECT_MEMBERS];
    // Orca hides the methods of `Class`, and with them the `equals` and `hashCode` that it has from `Object`.
    const isIdentity = inherited.includes(text) && signature.name !== 'toString' && !modelClass(key);
    const isRejected = isIdentity || (signature.isStatic && REJECTED.has(signature.name));
    const allowed = RETURNABLE.has(signature.returns.replace('[]', '')) && !isRejected;
    const method = { ...signature, owner: key, allowed, run: implementation(tables, signature) };
    methods.set(signature.name, [...(methods.get(signature.name) ?? []), method]);
  }
  const constructors = description.constructors.map((text) => {
    const signature = parseSignature(`static ${key} ${text}`);
    return { ...signature, owner: key, allowed: true, run: implementation([library.statics], signature) };
  });
  return { key, description, constructors, methods };
}

function implementation(
  tables: (Members | undefined)[],
  { name, key }: { name: string; key: string },
): Implementation | undefined {
  for (const table of tables) {
    if (table && Object.hasOwn(table, key)) return table[key];
    if (table && Object.hasOwn(table, name)) return table[name];
  }
  return undefined;
}

/** The getter that Spring would call for a property: `getX()`, `isX()`, or else `x()`. */
export function findGetter(type: JavaClass, property: string, onlyStatic: boolean): Method | undefined {
  const suffix = property.charAt(0).toUpperCase() + property.slice(1);
  const named = (name: string): Method | undefined =>
    type.methods.get(name)?.find((method) => method.parameters.length === 0 && (method.isStatic || !onlyStatic));
  const predicate = named(`is${suffix}`);
  return named(`get${suffix}`) ?? (predicate?.returns === 'boolean' ? predicate : undefined) ?? named(property);
}

/** The methods that an expression can call on an object of a class, or on the class itself. */
export function callableMethods(type: JavaClass, onlyStatic: boolean): Method[] {
  return [...type.methods.values()].flat().filter((method) => method.allowed && (method.isStatic || !onlyStatic));
}

/** The properties that an object's getters give it. */
export function propertiesOf(type: JavaClass): { name: string; getter: Method }[] {
  return callableMethods(type, false)
    .filter((method) => !method.isStatic && method.parameters.length === 0 && /^(get|is)[A-Z]/.test(method.name))
    .map((getter) => ({
      name: getter.name.replace(/^(?:get|is)(.)/, (_, first: string) => first.toLowerCase()),
      getter,
    }));
}
