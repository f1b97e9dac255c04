import { Fault, fault } from '../diagnostics/fault.ts';
import { spend } from '../evaluation/budget.ts';
import type { Run } from '../evaluation/run.ts';
import { convert } from '../java/conversion.ts';
import { gatherVarargs } from '../java/invocation.ts';
import { ModelObject } from '../model/model-object.ts';
import type { Value } from '../values/value.ts';
import { findFunction, unknownFunction, wrongCount } from './function-table.ts';
import { helperFault, type HelperFunction } from './helper-function.ts';

const CALL_COST = 50;

export function callFunction(name: string, evaluateArguments: () => Value[], run: Run): Value {
  const { functions } = run.scope.options;
  const helper = findFunction(name, functions);
  if (!helper) throw unknownFunction(name, functions);
  const values = evaluateArguments();
  run.operations++;
  const miscounted = wrongCount(name, helper, values.length);
  if (miscounted) throw miscounted;
  const args = helper.takesExecution
    ? [executionOf(name, values[0]), ...convertArguments(name, helper, values.slice(1))]
    : convertArguments(name, helper, values);
  spend(args.reduce<number>((cost, arg) => cost + (typeof arg === 'string' ? arg.length : 0), CALL_COST));
  try {
    return helper.run.apply(run, args as never[]);
  } catch (error) {
    if (!(error instanceof Fault) || error.kind !== 'evaluation') throw error;
    throw helperFault(`#${name} failed: ${error.message}`, error.hint);
  }
}

function executionOf(name: string, value: Value | undefined): Value {
  if (value instanceof ModelObject && value.className === 'PipelineExecution') return value.data;
  throw fault(value === null ? 'EL1023E' : 'EL1001E', `#${name} needs an execution, and there is none here`);
}

function convertArguments(name: string, { takes = 'text', parameters }: HelperFunction, values: Value[]): Value[] {
  if (takes === 'anything') return values;
  if (parameters.at(-1)?.endsWith('...')) return [gatherVarargs(values, 'String')];
  const texts = values.map((value) => convert(value, 'String'));
  const absent = takes === 'text' ? texts.indexOf(null) : -1;
  if (absent === -1) return texts;
  throw helperFault(`#${name} cannot take null as its ${parameters[absent]}`, "Give a default with '?:'.");
}
