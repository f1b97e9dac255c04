import { fault, unsupported } from '../diagnostics/fault.ts';
import { ELEMENT_COST, spend, spendOnText } from '../diagnostics/limits.ts';
import type { Run } from '../model/run.ts';
import type { Method } from '../model/signature.ts';
import { itemsOf, JavaArray } from '../values/containers.ts';
import { double, doubleValue, exactValue, float, type JavaNumber, long, NumberBox } from '../values/numbers.ts';
import { JavaChar } from '../values/scalars.ts';
import { displayName } from '../values/type-names.ts';
import type { Value } from '../values/value.ts';
import { convert, isAssignable } from './conversion.ts';

/** A method made ready for arguments of certain classes. */
export interface Call {
  readonly method: Method;
  readonly body: Callable;
  readonly returns: string;
  /** Undefined for the usual call: of an object's method, with two arguments at most and nothing to convert. */
  readonly adapters: readonly (Adapter | undefined)[] | undefined;
}

const CALL_COST = 10;

type Adapter = (value: Value) => unknown;
type Callable = (this: Run, ...args: unknown[]) => unknown;

/** Every other method fails on a null argument, unless that is declared as `Object`. */
const ACCEPTS_NULL = new Set(['equalsIgnoreCase', 'parseBoolean', 'sort']);

/** A type name that is written out here is compared by its address, where one cut from a signature is read through. */
const RETURN_KINDS = new Map(
  Object.entries({
    ...{
      String: 'String',
      'String[]': 'String[]',
      int: 'int',
      Integer: 'int',
      Long: 'long',
      Double: 'double',
      Byte: 'byte',
    },
    ...{ boolean: 'as it is', List: 'as it is', Map: 'as it is' },
  }),
);

const UNWRAP: Record<string, Adapter | undefined> = {
  long: (value) => exactValue(value as JavaNumber),
  double: (value) => doubleValue(value as JavaNumber),
  float: (value) => doubleValue(value as JavaNumber),
  short: (value) => doubleValue(value as JavaNumber),
  byte: (value) => doubleValue(value as JavaNumber),
  char: String,
  CharSequence: String,
};

export function prepareCall(method: Method, types: readonly string[]): Call {
  const body = method.run as Callable | undefined;
  if (!body) throw unsupported(`${displayName(method.owner)}.${method.key}`);
  const fixed = method.varargs ? method.parameters.slice(0, -1) : method.parameters;
  const adapters = fixed.map((parameter, index) => adapterFor(method, parameter, types[index] ?? 'null'));
  const returns = RETURN_KINDS.get(method.returns) ?? method.returns;
  const isUsual = !method.varargs && !method.isStatic && adapters.length <= 2 && adapters.every((adapter) => !adapter);
  return { method, body, returns, adapters: isUsual ? undefined : adapters };
}

export function invoke(call: Call, self: Value, args: readonly Value[], run: Run): Value {
  const { body, adapters } = call;
  spend(typeof self === 'string' ? CALL_COST + (self.length >> 2) : CALL_COST);
  let result: unknown;
  if (adapters) result = body.apply(run, adapted(call.method, adapters, self, args));
  else if (args.length === 0) result = body.call(run, self);
  else result = args.length === 1 ? body.call(run, self, args[0]) : body.call(run, self, args[0], args[1]);
  return wrap(result, call.returns);
}

function adapted(
  method: Method,
  adapters: readonly (Adapter | undefined)[],
  self: Value,
  args: readonly Value[],
): unknown[] {
  const values: unknown[] = adapters.map((adapter, index) => (adapter ? adapter(args[index] ?? null) : args[index]));
  if (method.varargs) values.push(gatherVarargs(args.slice(adapters.length), method.parameters.at(-1) ?? 'Object'));
  return method.isStatic ? values : [self, ...values];
}

/** The trailing arguments of a call as one list. A lone list or array is spread. */
export function gatherVarargs(args: Value[], type: string): Value[] {
  const [first = null] = args;
  const isSpread = args.length === 1 && (Array.isArray(first) || first instanceof JavaArray);
  return ((isSpread ? itemsOf(first) : undefined) ?? args).map((arg) => convert(arg, type));
}

function adapterFor(method: Method, parameter: string, type: string): Adapter | undefined {
  const isExact = isAssignable(type, parameter) && type !== 'null';
  if (parameter === 'Object' || (type === 'String' && parameter === 'CharSequence')) return undefined;
  const unwrap = UNWRAP[parameter];
  if (isExact) return unwrap;
  return (value) => {
    const converted = convert(value, parameter);
    if (converted !== null) return unwrap ? unwrap(converted) : converted;
    if (ACCEPTS_NULL.has(method.name) || (method.owner === 'Boolean' && method.isStatic)) return null;
    throw fault('NullPointerException', `${method.name} cannot take null as its ${parameter}`);
  };
}

/** Gives what a method's body returned the Java type that its signature declares. */
function wrap(result: unknown, type: string): Value {
  switch (type) {
    case 'String':
      if (typeof result === 'string') spendOnText(result.length);
      return result as Value;
    case 'as it is':
      return result as Value;
    case 'int':
      return Number(result) | 0;
    case 'String[]':
      return new JavaArray('String', result as Value[]);
    default:
      return wrapRarer(result, type);
  }
}

function wrapRarer(result: unknown, type: string): Value {
  if (type.endsWith('[]')) {
    const component = type.slice(0, -2);
    spend((result as unknown[]).length * ELEMENT_COST);
    return new JavaArray(
      component,
      Array.from(result as unknown[], (item) => wrap(item, component)),
    );
  }
  const make = MAKERS.get(type);
  return make ? make(result as never) : (result as Value);
}

const MAKERS = new Map<string, (result: never) => Value>([
  ['void', () => null],
  [
    'long',
    (result: Value | bigint) => (typeof result === 'number' || typeof result === 'bigint' ? long(result) : result),
  ],
  ['double', double],
  ['float', float],
  ['byte', (result: number | bigint) => new NumberBox('Byte', (Number(result) << 24) >> 24)],
  ['short', (result: number | bigint) => new NumberBox('Short', (Number(result) << 16) >> 16)],
  ['char', (result: string) => new JavaChar(result)],
]);
