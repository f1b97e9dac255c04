import { Fault, fault } from '../diagnostics/fault.ts';
import { ModelObject } from '../model/model-object.ts';
import type { Run } from '../model/run.ts';
import type { Signature } from '../model/signature.ts';
import { JavaArray } from '../values/containers.ts';
import { ClassReference } from '../values/scalars.ts';
import { classNameOf, displayName } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { findGetter, javaClass, type JavaClass } from './classes.ts';
import { canConvert, isAssignable, isPrimitive } from './conversion.ts';
import { type Call, invoke, prepareCall } from './invocation.ts';
import { missingMethod, missingProperty } from './missing-members.ts';

const CLOSE = 0;
const CONVERTED = 1;
const UNFIT = 2;

/** The overload that Spring picks for arguments of some classes, or those between which it will not choose. */
function chooseOverload<T extends Signature>(candidates: readonly T[], types: readonly string[]): T[] {
  const fitting = (fit: number): T[] => candidates.filter((candidate) => fitOf(candidate, types) === fit);
  const close = fitting(CLOSE).sort((a, b) => distance(a, types) - distance(b, types));
  // Spring does not rank conversions, so Math.max(1, 2.0) is ambiguous where Java would widen.
  return close.length > 0 ? close.slice(0, 1) : fitting(CONVERTED);
}

function fitOf({ parameters, varargs }: Signature, types: readonly string[]): number {
  if (varargs ? types.length < parameters.length - 1 : types.length !== parameters.length) return UNFIT;
  let worst = CLOSE;
  for (const [index, type] of types.entries()) {
    const parameter = parameters[Math.min(index, parameters.length - 1)] ?? '';
    if (type === 'null') worst = Math.max(worst, isPrimitive(parameter) ? UNFIT : CLOSE);
    else if (!isAssignable(type, parameter)) worst = Math.max(worst, canConvert(type, parameter) ? CONVERTED : UNFIT);
  }
  return worst;
}

function distance({ parameters, varargs }: Signature, types: readonly string[]): number {
  const steps = parameters.map((parameter, index) => {
    if (parameter === types[index]) return 0;
    return parameter === 'Object' ? 2 : 1;
  });
  return steps.reduce<number>((sum, step) => sum + step, varargs ? 100 : 0);
}

/** The overload chosen for one shape of call. */
export interface Binding {
  readonly receiver: string;
  readonly types: readonly string[];
  readonly call: Call;
}

export interface Getter extends Binding {
  /** Its number among the getters of its class. */
  readonly slot: number;
}

export const NO_ARGUMENTS: readonly Value[] = [];
const MAX_BINDINGS_A_NAME = 64;

// Only names that resolved are kept, so both are bounded by the method tables.
const bindings = new Map<string, Binding[]>();
const getters = new Map<string, Map<string, Getter>>();

/** The class whose members a value has, and whether only the static ones count. */
export function receiverOf(target: Value): { type: JavaClass; onlyStatic: boolean } {
  const onlyStatic = target instanceof ClassReference;
  return { type: javaClass(onlyStatic ? target.target : classNameOf(target)), onlyStatic };
}

export function receiverKey(target: Value): string {
  if (typeof target === 'string') return 'String';
  if (Array.isArray(target)) return 'ArrayList';
  return target instanceof ClassReference ? target.fullName : classNameOf(target);
}

/** Whether arguments have the classes for which a method was chosen. */
export function takes({ types }: Binding, args: readonly Value[]): boolean {
  if (types.length !== args.length) return false;
  for (let index = 0; index < types.length; index++) {
    if (types[index] !== classNameOf(args[index] as Value)) return false;
  }
  return true;
}

/** Finds the method that a call means. Throws a `Fault` where Orca finds none. */
export function bindMethod(target: Value, name: string, args: readonly Value[]): Binding {
  const known = bindings.get(name) ?? [];
  const receiver = receiverKey(target);
  for (const binding of known) if (binding.receiver === receiver && takes(binding, args)) return binding;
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
  const binding = { receiver, types, call: prepareCall(method, types) };
  bindings.set(name, [...known.slice(-MAX_BINDINGS_A_NAME), binding]);
  return binding;
}

/** Reads a property through its getter. Orca never reads a field, so `T(Math).PI` fails. */
export function readGetter(target: Value, name: string, run: Run): Value {
  if (name === 'length' && target instanceof JavaArray) return target.items.length;
  return callGetter(bindGetter(target, name), target, run);
}

export function callGetter({ slot, call }: Getter, target: Value, run: Run): Value {
  if (!(target instanceof ModelObject)) return invoke(call, target, NO_ARGUMENTS, run);
  return (target.known[slot] ??= invoke(call, target, NO_ARGUMENTS, run));
}

export function bindGetter(target: Value, name: string): Getter {
  const receiver = receiverKey(target);
  const ofClass = getters.get(receiver) ?? new Map<string, Getter>();
  const known = ofClass.get(name);
  if (known) return known;
  const { type, onlyStatic } = receiverOf(target);
  const method = findGetter(type, name, onlyStatic);
  if (!method?.allowed) throw missingProperty(target, type, name, method);
  const getter = { receiver, types: [], call: prepareCall(method, []), slot: ofClass.size };
  getters.set(receiver, ofClass.set(name, getter));
  return getter;
}

export function construct(reference: ClassReference, args: Value[], run: Run): Value {
  const { constructors } = javaClass(reference.target);
  const types = args.map(classNameOf);
  // Among constructors Spring sees no ambiguity: it takes the last that fits.
  const chosen = chooseOverload(constructors, types).at(-1);
  try {
    if (chosen) return invoke(prepareCall(chosen, types), null, args, run);
  } catch (error) {
    const isThrown = error instanceof Fault && error.kind === 'evaluation' && error.code !== 'EL1001E';
    throw isThrown ? fault('EL1003E', error.message, error.hint) : error;
  }
  const message = `${reference.target} has no constructor for (${types.map(displayName).join(', ')})`;
  const known = constructors.map(({ parameters }) => `(${parameters.join(', ')})`).join(', ');
  throw fault('EL1002E', message, known ? `It has ${known}.` : `Call a static method: T(${reference.fullName}).…`);
}
