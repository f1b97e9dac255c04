import type { Values } from '@org/core';
import { didYouMean } from '@org/core/runtime';
import { getKey, mergeMaps, setKey } from '@org/expression';
import { mapsIn } from './artifacts.ts';

/** Where two declarations share a name, as a template's and its config's may, the first one's default wins. */
export function withDefaults(pipeline: Values, given: Values): Values {
  const parameters = mergeMaps(given);
  for (const declared of mapsIn(pipeline.parameterConfig)) {
    const name = String(declared.name);
    if (!Object.hasOwn(parameters, name)) setKey(parameters, name, declared.default ?? null);
  }
  return parameters;
}

function problemWith(declared: Values, value: unknown): string | undefined {
  const name = String(declared.name);
  if (value == null || value === '') {
    return declared.required === true ? `The required parameter "${name}" has no value and no default.` : undefined;
  }
  const options = mapsIn(declared.options).map((option) => String(option.value));
  if (declared.hasOptions !== true || options.length === 0 || options.includes(String(value))) return undefined;
  return `The value of the parameter "${name}" is not one of its options: ${options.join(', ')}.`;
}

/** What Deck's form would not let through. Orca itself checks none of it, and starts the pipeline. */
export function parameterProblems(pipeline: Values, parameters: Values): string[] {
  const declarations = mapsIn(pipeline.parameterConfig);
  const names = declarations.map(({ name }) => String(name));
  const problems = declarations.map((declared) => problemWith(declared, getKey(parameters, String(declared.name))));
  for (const name of Object.keys(parameters)) {
    const suggestion = names.includes(name) ? '' : didYouMean(name, names);
    if (suggestion) problems.push(`The pipeline declares no parameter "${name}".${suggestion}`);
  }
  return [...new Set(problems)].filter((problem) => problem !== undefined);
}
