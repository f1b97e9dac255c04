import type { Values } from '@org/core';
import { didYouMean, nearestName } from '@org/core/runtime';
import { createScope, getKey, isMap, NumberBox, setKey, stringifyJson, transform } from '@org/expression';
import { mapsAt, TemplateError } from './template-error.ts';

const TYPES = ['string', 'int', 'float', 'boolean', 'list', 'object'];
const JAVA_INT_MAX = 2 ** 31 - 1;

/** The types that a value passes for: Orca's own names, and the name of its Java class. */
function typesOf(value: unknown): string[] {
  if (typeof value === 'string') return ['string'];
  if (typeof value === 'boolean') return ['boolean', 'bool'];
  if (Array.isArray(value)) return ['list', 'arraylist'];
  if (isMap(value)) return ['object', 'linkedhashmap'];
  const number = Number(value);
  const isDouble = value instanceof NumberBox ? ['Double', 'Float'].includes(value.type) : !Number.isInteger(number);
  // `4.0` passes for an int, but `4` does not pass for a float.
  if (isDouble) return Number.isInteger(number) ? ['float', 'double', 'int'] : ['float', 'double'];
  return number <= JAVA_INT_MAX && number >= -JAVA_INT_MAX - 1 ? ['int', 'integer'] : ['long'];
}

function adviceFor(type: string, value: unknown): string {
  if (type === 'float' && Number.isInteger(value)) return ` Write ${String(value)}.0.`;
  if (type === 'string' && (typeof value !== 'object' || value instanceof NumberBox)) return ' Put it in quotes.';
  return TYPES.includes(type) ? '' : ` The types are ${TYPES.join(', ')}.`;
}

function typeProblem({ name, type: declared }: Values, value: unknown): string | undefined {
  const type = String(declared ?? 'object').toLowerCase();
  const actual = typesOf(value);
  if (type === 'object' || actual.includes(type)) return undefined;
  const found = `${stringifyJson(value).slice(0, 80)} (${actual[0]})`;
  return `The variable "${String(name)}" has the type ${type}, but its value is ${found}.${adviceFor(type, value)}`;
}

function givenValues(config: Values): Values {
  const given = config.variables ?? {};
  if (isMap(given)) return given;
  throw new TemplateError('The "variables" of a config must be a map of names to values.', config, ['variables']);
}

/** A default may be an expression over the application, the trigger and the other variables, by their bare names. */
function withEvaluatedDefaults(declared: Values[], config: Values, given: Values): Values[] {
  const variables: Values = { application: config.application, trigger: config.trigger ?? {} };
  for (const { name, defaultValue } of declared)
    if (defaultValue != null) setKey<unknown>(variables, String(name), defaultValue);
  return transform(declared, createScope({ variables: { ...variables, ...given } })).result;
}

/** The value of each variable that the template declares. Orca drops the config's other values in silence. */
export function resolveVariables(config: Values, template: Values): Values {
  const given = givenValues(config);
  const declared = withEvaluatedDefaults(mapsAt(template, 'variables'), config, given);
  const undeclared = Object.keys(given).filter((key) => !declared.some(({ name }) => name === key));
  const values: Values = {};
  const errors: TemplateError[] = [];
  for (const [index, variable] of declared.entries()) {
    const name = String(variable.name);
    // Orca loses a null as it reads the config.
    const own = getKey(given, name) ?? undefined;
    const value = own ?? variable.defaultValue;
    const report = (message: string): void => {
      const isDefault = own === undefined && value != null;
      const path = isDefault ? ['variables', index, 'defaultValue'] : ['variables', name];
      errors.push(new TemplateError(message, isDefault ? template : config, path));
    };
    if (value != null) {
      const problem = typeProblem(variable, value);
      if (problem) report(problem);
      setKey<unknown>(values, name, value);
    } else if (String(variable.nullable) !== 'true') {
      const slip = nearestName(name, undeclared);
      report(`The variable "${name}" has no value and no default.${slip ? ` The config has "${slip}".` : ''}`);
    }
  }
  const [first] = errors;
  if (first) throw new TemplateError(errors.map(({ message }) => message).join('\n'), first.document, first.path);
  return values;
}

/** Why an expression that begins with a variable did not resolve. */
export function explainUnresolved(name: string, source: string, template: Values, values: Values): string {
  const declared = mapsAt(template, 'variables').map((variable) => String(variable.name));
  if (!declared.includes(name)) return `The template declares no variable "${name}".${didYouMean(name, declared)}`;
  if (!Object.hasOwn(values, name)) return `The variable "${name}" has no value, but ${source} needs one.`;
  const rule = 'Under v3 Orca refuses a plan where text that begins with a variable does not resolve whole';
  return `${source} reads the variable "${name}", and something that is not known yet. ${rule}. Set "spelEvaluator" to "v4".`;
}
