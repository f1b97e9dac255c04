import { Fault, fault } from '../diagnostics/fault.ts';
import { missingMethod, missingProperty } from '../diagnostics/missing-members.ts';
import type { Run } from '../evaluation/run.ts';
import { JavaArray } from '../values/containers.ts';
import { ClassReference } from '../values/scalars.ts';
import { classNameOf, displayName } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { findGetter, javaClass, type JavaClass } from './classes.ts';
import { invokerFor, type Invoker } from './invocation.ts';
import { chooseOverload } from './overloads.ts';

/** The overload chosen for one shape of call. */
export interface Binding {
  readonly receiver: string;
  readonly types: readonly string[];
  readonly invoke: Invoker;
}

const NO_ARGUMENTS: Value[] = [];
const MAX_BINDINGS_A_NAME = 64;

// Only names that resolved are kept, so both are bounded by the method tables.
const bindings = new Map<string, Binding[]>();
const getters = new Map<string, Binding[]>();

/** The class whose members a value has, and whether only the static ones count. */
export function receiverOf(target: Value): { type: JavaClass; onlyStatic: boolean } {
  const onlyStatic = target instanceof ClassReference;
  return { type: javaClass(onlyStatic ? target.target : classNameOf(target)), onlyStatic };
}

function receiverKey(target: Value): string {
  if (typeof target === 'string') return 'String';
  return target instanceof ClassReference ? target.fullName : classNameOf(target);
}

export function fits(binding: Binding, target: Value, args: readonly Value[]): boolean {
  const { types } = binding;
  if (binding.receiver !== receiverKey(target) || types.length !== args.length) return false;
  for (let index = 0; index < types.length; index++) {
    if (types[index] !== classNameOf(args[index] as Value)) return false;
  }
  return true;
}

function recall(cache: Map<string, Binding[]>, name: string, target: Value, args: Value[]): Binding | undefined {
  const known = cache.get(name);
  if (known) for (const binding of known) if (fits(binding, target, args)) return binding;
  return undefined;
}

function remember(cache: Map<string, Binding[]>, name: string, binding: Binding): Binding {
  cache.set(name, [...(cache.get(name) ?? []).slice(-MAX_BINDINGS_A_NAME), binding]);
  return binding;
}

/** Finds the method that a call means. Throws a `Fault` where Orca finds none. */
export function bindMethod(target: Value, name: string, args: Value[]): Binding {
  const known = recall(bindings, name, target, args);
  if (known) return known;
  const { type, onlyStatic } = receiverOf(target);
  const types = args.map(classNameOf);
  const candidates = type.methods.get(name)?.filter((method) => method.allowed && (method.isStatic || !onlyStatic));
  const [method, ...others] = chooseOverload(candidates ?? [], types);
  if (!method) throw missingMethod(type, onlyStatic, name, types);
  if (others.length > 0) {
    const message = `${name}(${types.map(displayName).join(', ')}) could mean more than one method`;
    const choices = [method, ...others].map(({ key }) => key).join(', ');
    throw fault('EL1033E', message, `Make the types match one of ${choices}: write 1L or 1.0, or use doubleValue().`);
  }
  return remember(bindings, name, { receiver: receiverKey(target), types, invoke: invokerFor(method, types) });
}

/** Reads a property through its getter. Orca never reads a field, so `T(Math).PI` fails. */
export function readGetter(target: Value, name: string, run: Run): Value {
  if (name === 'length' && target instanceof JavaArray) return target.items.length;
  const binding = recall(getters, name, target, NO_ARGUMENTS) ?? bindGetter(target, name);
  return binding.invoke(target, NO_ARGUMENTS, run);
}

function bindGetter(target: Value, name: string): Binding {
  const { type, onlyStatic } = receiverOf(target);
  const getter = findGetter(type, name, onlyStatic);
  if (!getter?.allowed) throw missingProperty(target, type, name, getter);
  return remember(getters, name, { receiver: receiverKey(target), types: [], invoke: invokerFor(getter, []) });
}

export function construct(reference: ClassReference, args: Value[], run: Run): Value {
  const { constructors } = javaClass(reference.target);
  const types = args.map(classNameOf);
  // Among constructors Spring sees no ambiguity: it takes the last that fits.
  const chosen = chooseOverload(constructors, types).at(-1);
  try {
    if (chosen) return invokerFor(chosen, types)(null, args, run);
  } catch (error) {
    const isThrown = error instanceof Fault && error.kind === 'evaluation' && error.code !== 'EL1001E';
    throw isThrown ? fault('EL1003E', error.message, error.hint) : error;
  }
  const message = `${reference.target} has no constructor for (${types.map(displayName).join(', ')})`;
  const known = constructors.map(({ parameters }) => `(${parameters.join(', ')})`).join(', ');
  throw fault('EL1002E', message, known ? `It has ${known}.` : `Call a static method: T(${reference.fullName}).…`);
}
