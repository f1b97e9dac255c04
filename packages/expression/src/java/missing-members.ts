import { fault, type Fault } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import type { Method } from '../model/signature.ts';
import { entriesOf, isAnyMap } from '../values/containers.ts';
import { ClassReference } from '../values/scalars.ts';
import { displayName } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { callableMethods, classKeys, javaClass, type JavaClass, propertiesOf } from './classes.ts';

/** The way out of each classic trap, by `Class.member`. */
const WAYS_OUT = new Map([
  ['Map.get', "Write map['key'] or map.key."],
  ['Map.getOrDefault', "Write map['key'] ?: 'default'."],
  ['Map.put', "Write map['key'] = value."],
  ['List.get', 'Write list[0].'],
  ['List.length', 'Write size().'],
  ['List.stream', 'Filter with list.?[condition], and map with list.![expression].'],
  ['List.join', "Write T(String).join(',', list)."],
  ['String.lines', "Write split('\\n')."],
  ['String.size', 'Write length().'],
  ['String.includes', 'Write contains(…).'],
  ['String.slice', 'Write substring(…).'],
  ['LocalDate.getMonth', 'Write getMonthValue().'],
  ['LocalDateTime.getMonth', 'Write getMonthValue().'],
  ['Entry.key', 'Work on map.keySet().'],
  ['Entry.value', 'Work on map.values().'],
]);

function wayOut(type: JavaClass, name: string): string | undefined {
  if (!type.key.endsWith('[]')) return WAYS_OUT.get(`${displayName(type.key)}.${name}`);
  return 'This is an array, as split returns: it has .length, [0] and .?[…], but no methods.';
}

export function missingMethod(type: JavaClass, onlyStatic: boolean, name: string, types: readonly string[]): Fault {
  const owner = displayName(type.key);
  const call = `${name}(${types.map(displayName).join(', ')})`;
  const overloads = type.methods.get(name) ?? [];
  const hidden = overloads.find((method) => !method.allowed && method.parameters.length === types.length);
  if (hidden) return fault('EL1004E', `Orca refuses ${owner}.${name}: ${whyRefused(hidden)}`, wayOut(type, name));
  const callable = callableMethods(type, onlyStatic);
  const named = callable.filter((method) => method.name === name).map(({ key }) => key);
  const names = callable.map((method) => method.name);
  const hint = named.length > 0 ? `It has ${named.join(', ')}.` : (wayOut(type, name) ?? didYouMean(name, names));
  return fault('EL1004E', `${owner} has no ${onlyStatic ? 'static ' : ''}method ${call}`, hint);
}

export function missingProperty(target: Value, type: JavaClass, name: string, getter: Method | undefined): Fault {
  const owner = displayName(type.key);
  if (getter) return fault('EL1021E', `Orca refuses ${owner}.${name}: ${whyRefused(getter)}`, wayOut(type, name));
  if (type.description.fields.includes(name)) {
    const isEnum = target instanceof ClassReference && type.description.supertypes.includes('Enum');
    const hint = isEnum ? `Write T(${target.fullName}).valueOf('${name}').` : 'Write the value itself.';
    return fault('EL1021E', `Orca reads no fields, so ${owner}.${name} is out of reach`, hint);
  }
  const names = isAnyMap(target)
    ? entriesOf(target).map(([key]) => String(key))
    : propertiesOf(type).map((it) => it.name);
  const inContext = type.key === 'StageExecution' ? `A stage's own data is under context: .context.${name}` : undefined;
  return fault(
    'EL1021E',
    `${owner} has no property '${name}'`,
    wayOut(type, name) ?? didYouMean(name, names) ?? inContext,
  );
}

function whyRefused({ returns, isStatic, name }: Method): string {
  if (isStatic && name === `get${returns}`.replace('boolean', 'Boolean')) return "it reads the JVM's system properties";
  return `it is declared to return ${returns}, which is not an allowed type`;
}

/** The fault of a call that fails whatever its target is. */
export function methodOfNoClass(name: string, count: number): Fault | undefined {
  const ways = [...WAYS_OUT].filter(([member]) => member.endsWith(`.${name}`)).map(([, way]) => way);
  // The `get` of java.time takes a field, which no expression can name.
  const isCallable = (key: string): boolean =>
    javaClass(key)
      .methods.get(name)
      ?.some(({ allowed }) => allowed) ?? false;
  if (name !== 'get' && classKeys().some(isCallable)) return undefined;
  const names = classKeys().flatMap((key) => callableMethods(javaClass(key), false).map((method) => method.name));
  const hint = ways.length > 0 ? ways.join(' ') : didYouMean(name, names);
  return fault('EL1004E', `Orca lets no expression call ${name}(${count > 0 ? '…' : ''})`, hint);
}
