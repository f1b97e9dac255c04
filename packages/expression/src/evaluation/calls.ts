import { locate } from '../diagnostics/fault.ts';
import { callFunction } from '../functions/call-function.ts';
import { findClass, findType, refusedClass } from '../java/class-names.ts';
import { bindMethod, construct, fits, NO_ARGUMENTS, type Binding } from '../java/members.ts';
import { ownSpan, type CallNode, type NewNode, type TypeNode } from '../syntax/nodes.ts';
import { ClassReference } from '../values/scalars.ts';
import type { Value } from '../values/value.ts';
import { spend } from './budget.ts';
import { compileTarget, onNull } from './navigation.ts';
import type { Compile, Evaluator, Run } from './run.ts';

const CALL_COST = 10;

export function evaluateAll(evaluators: readonly Evaluator[], active: Value, run: Run): Value[] {
  const values = new Array<Value>(evaluators.length);
  for (let index = 0; index < values.length; index++) values[index] = (evaluators[index] as Evaluator)(active, run);
  return values;
}

export function compileMethod(node: CallNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile);
  const args = node.args.map(compile);
  let binding: Binding | undefined;
  return (active, run) => {
    const self = target(active, run);
    const values = args.length === 0 ? NO_ARGUMENTS : evaluateAll(args, run.element, run);
    try {
      if (self === null) return onNull('EL1011E', `call ${node.name}() on`, node, run);
      if (!binding || !fits(binding, self, values)) binding = bindMethod(self, node.name, values);
      run.operations++;
      spend(CALL_COST);
      return binding.invoke(self, values, run);
    } catch (error) {
      throw locate(error, ownSpan(node));
    }
  };
}

export function compileFunction(node: CallNode, compile: Compile): Evaluator {
  const target = compileTarget(node, compile);
  const args = node.args.map(compile);
  return (active, run) => {
    try {
      return callFunction(node.name, () => evaluateAll(args, target(active, run), run), run);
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
      spend(20 * CALL_COST);
      return construct(type, values, run);
    } catch (error) {
      throw locate(error, node);
    }
  };
}
