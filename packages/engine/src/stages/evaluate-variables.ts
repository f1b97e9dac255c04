import { TaskResult, type Values } from '@org/core';
import { keysOf, mergeMaps, setKey } from '@org/expression';
import { type BuiltinStage, engineOf, type Evaluate } from '../ports/builtin-stage.ts';
import { readMaps, readText, refuseSetting } from './settings.ts';

interface Variable {
  key?: string;
  value?: unknown;
  /** The expression without its dollar signs, so that it escapes evaluation and a restart can bring it back. */
  sourceValue?: unknown;
  description?: unknown;
}

function readVariables(context: Values): Variable[] | undefined {
  return readMaps(context, 'variables')?.map((given) => {
    const { value, sourceValue } = given;
    const fields = { key: readText(given, 'key'), value, sourceValue, description: readText(given, 'description') };
    return Object.fromEntries(Object.entries(fields).filter(([, field]) => field != null));
  });
}

/** Only a variable whose value is text is evaluated, and only such a one is seen by those after it. */
async function evaluateInOrder(variables: Variable[], evaluate: Evaluate): Promise<void> {
  const known: Values = {};
  for (const [index, variable] of variables.entries()) {
    const { key, value, description } = variable;
    if (typeof value !== 'string') continue;
    variable.sourceValue ??= value.replaceAll('${', '{');
    // It keeps its place in the list, so that a failure is reported there.
    const alone = variables.map((each) =>
      each === variable ? { value, ...(description !== undefined && { description }) } : null,
    );
    const { result, summary } = await evaluate({ variables: alone }, known);
    if (summary) continue;
    Object.assign(variable, (result.variables as unknown[])[index]);
    if (key !== undefined) setKey(known, key, variable.value);
  }
}

/** Orca puts a dollar sign before every brace, even one that never had it. */
function restoreExpression({ sourceValue, ...variable }: Variable): Variable {
  return typeof sourceValue === 'string'
    ? { ...variable, value: sourceValue.replaceAll('{', () => '${') }
    : { ...variable, sourceValue };
}

export const evaluateVariablesStage: BuiltinStage = {
  builtin: true,
  type: 'evaluateVariables',
  async evaluateContext(context, evaluate) {
    const others: Values = {};
    for (const key of keysOf(context)) if (key !== 'variables') setKey(others, key, context[key]);
    const { result } = await evaluate(others);
    const variables = readVariables(context);
    if (variables === undefined) return result;
    await evaluateInOrder(variables, evaluate);
    return mergeMaps<unknown>(result, { variables });
  },
  tasks: [
    {
      name: 'evaluateVariables',
      execute(call) {
        const { context } = engineOf(call);
        const outputs: Values = {};
        for (const { key, value } of readVariables(context) ?? refuseSetting('variables', null, 'a list')) {
          if (key) setKey(outputs, key, value);
        }
        return TaskResult.succeeded({ context, outputs });
      },
    },
  ],
  prepareForRestart(call) {
    const engine = engineOf(call);
    engine.clearOutputs();
    return { context: { variables: (readVariables(engine.context) ?? []).map(restoreExpression) } };
  },
};
