import { locate } from '../diagnostics/fault.ts';
import { callFunction } from '../functions/call-function.ts';
import { findClass, findType, refusedClass } from '../java/class-names.ts';
import { invoke } from '../java/invocation.ts';
import { bindMethod, construct, NO_ARGUMENTS, receiverKey, takes, type Binding } from '../java/members.ts';
import { ownSpan, type CallNode, type NewNode, type Node, type TypeNode } from '../syntax/nodes.ts';
import { ClassReference } from '../values/scalars.ts';
import type { Value } from '../values/value.ts';
import { spend } from './budget.ts';
import { compileTarget, onNull } from './navigation.ts';
import type { Compile, Evaluator, Run } from './run.ts';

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
