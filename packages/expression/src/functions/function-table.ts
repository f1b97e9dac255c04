import { fault, type Fault } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import type { Run } from '../model/run.ts';
import type { PluginFunction, PluginFunctions } from '../model/scope.ts';
import { toJsonValue } from '../values/to-json.ts';
import { toPlain, type Value } from '../values/value.ts';
import { CONVERSION_FUNCTIONS } from './conversions.ts';
import { DEPLOYMENT_FUNCTIONS } from './deployments.ts';
import { DOCUMENT_FUNCTIONS } from './documents.ts';
import { type HelperFunction, signatureOf } from './helper-function.ts';
import { fromOutside, LOOKUP_FUNCTIONS } from './lookups.ts';
import { STAGE_FUNCTIONS } from './stages.ts';

export const BUILT_IN_FUNCTIONS: ReadonlyMap<string, HelperFunction> = new Map(
  [STAGE_FUNCTIONS, CONVERSION_FUNCTIONS, DOCUMENT_FUNCTIONS, DEPLOYMENT_FUNCTIONS, LOOKUP_FUNCTIONS].flatMap((table) =>
    Object.entries(table),
  ),
);

export const TAKES_EXECUTION: ReadonlySet<string> = new Set(
  [...BUILT_IN_FUNCTIONS].filter(([, { takesExecution }]) => takesExecution).map(([name]) => name),
);

/** Orca's functions, and then the plugins', by the name that an expression uses. */
export function allFunctions(plugins: PluginFunctions = {}): Map<string, HelperFunction> {
  const all = new Map(BUILT_IN_FUNCTIONS);
  for (const [namespace, functions] of Object.entries(plugins)) {
    for (const [name, added] of Object.entries(functions)) all.set(`${namespace}_${name}`, adopt(added));
  }
  return all;
}

export function findFunction(name: string, plugins: PluginFunctions | undefined): HelperFunction | undefined {
  return BUILT_IN_FUNCTIONS.get(name) ?? allFunctions(plugins).get(name);
}

export function unknownFunction(name: string, plugins: PluginFunctions | undefined): Fault {
  return fault('EL1006E', `There is no function #${name}`, didYouMean(name, allFunctions(plugins).keys()));
}

/** The fault of a call with so many arguments, the execution included, if it has one. */
export function wrongCount(name: string, helper: HelperFunction, count: number): Fault | undefined {
  const given = count - Number(helper.takesExecution ?? false);
  const wanted = helper.parameters.length;
  if (helper.parameters.at(-1)?.endsWith('...') ? given >= wanted - 1 : given === wanted) return undefined;
  const hint = helper.takesExecution && given === wanted - 1 ? "Orca also allows no space before the '('." : undefined;
  return fault('EL1014E', `Wrong number of arguments for ${signatureOf(name, helper)}`, hint);
}

function adopt(added: PluginFunction): HelperFunction {
  function run(this: Run, ...args: Value[]): Value {
    const { execution } = this.scope;
    const plain = args.map((arg) => toPlain(toJsonValue(arg)));
    const scope = {
      now: this.now(),
      get execution() {
        return toPlain(execution);
      },
    };
    return fromOutside(this.effect('The function', () => added.evaluate(plain, scope)));
  }
  return { description: added.description, parameters: added.parameters, takes: 'anything', run };
}
