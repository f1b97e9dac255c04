import { Fault, fault, locate } from '../diagnostics/fault.ts';
import { spend } from '../diagnostics/limits.ts';
import { findFunction, unknownFunction, wrongCount } from '../functions/function-table.ts';
import { helperFault, type HelperFunction } from '../functions/helper-function.ts';
import { findClass, findType, refusedClass } from '../java/class-names.ts';
import { convert } from '../java/conversion.ts';
import { gatherVarargs, invoke } from '../java/invocation.ts';
import { type Binding, bindMethod, construct, NO_ARGUMENTS, receiverKey, takes } from '../java/members.ts';
import { ModelObject } from '../model/model-object.ts';
import type { Compile, Evaluator, Run } from '../model/run.ts';
import { type CallNode, type NewNode, type Node, ownSpan, type TypeNode } from '../syntax/nodes.ts';
import { ClassReference } from '../values/scalars.ts';
import type { Value } from '../values/value.ts';
import { compileTarget, onNull } from './navigation.ts';

const CALL_COST = 50;

function callFunction(name: string, evaluateArguments: () => Value[], run: Run): Value {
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

const CONSTRUCTION_COST = 200;

export function evaluateAll(evaluators: readonly Evaluator[], active: Value, run: Run): Value[] {
  const values = new Array<Value>(evaluators.length);
  for (let index = 0; index < values.length; index++) values[index] = (evaluators[index] as Evaluator)(active, run);
  return values;
}

export function compileMethod(node: CallNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile);
  const literals = literalsOf(node.args);
  const args = literals ? [] : node.args.map(compile);
  let binding: Binding | undefined;
  return (active, run) => {
    const self = target ? target(active, run) : active;
    const values = literals ?? evaluateAll(args, run.element, run);
    try {
      if (self === null) return onNull('EL1011E', `call ${node.name}() on`, node, run);
      if (binding?.receiver !== receiverKey(self) || (!literals && !takes(binding, values))) {
        binding = bindMethod(self, node.name, values);
      }
      run.operations++;
      return invoke(binding.call, self, values, run);
    } catch (error) {
      throw locate(error, ownSpan(node));
    }
  };
}

function literalsOf(nodes: readonly Node[]): readonly Value[] | undefined {
  if (nodes.length === 0) return NO_ARGUMENTS;
  return nodes.every((node) => node.kind === 'literal') ? nodes.map(({ value }) => value) : undefined;
}

export function compileFunction(node: CallNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile);
  const args = node.args.map(compile);
  return (active, run) => {
    try {
      return callFunction(node.name, () => evaluateAll(args, target ? target(active, run) : active, run), run);
    } catch (error) {
      throw locate(error, ownSpan(node));
    }
  };
}

export function compileType(node: TypeNode): Evaluator {
  const type = findType(node.name);
  const brackets = '[]'.repeat(node.dimensions);
  const reference = type && brackets ? new ClassReference(type.target + brackets, type.fullName + brackets) : type;
  return () => {
    if (reference) return reference;
    throw locate(refusedClass(node.name), node);
  };
}

export function compileNew(node: NewNode, compile: Compile): Evaluator {
  const type = findClass(node.name);
  const args = node.args.map(compile);
  return (active, run) => {
    const values = evaluateAll(args, active, run);
    try {
      if (!type) throw refusedClass(node.name);
      spend(CONSTRUCTION_COST);
      return construct(type, values, run);
    } catch (error) {
      throw locate(error, node);
    }
  };
}
