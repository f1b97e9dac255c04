import { type Failure, fault, type Fault, quote } from '../diagnostics/fault.ts';
import { looksLikeShellVariable, shellVariableHint } from '../evaluation/missing-keys.ts';
import { findFunction, unknownFunction, wrongCount } from '../functions/function-table.ts';
import { findClass, findType, refusedClass } from '../java/class-names.ts';
import { findGetter, javaClass } from '../java/classes.ts';
import { textMismatchHint } from '../java/comparison.ts';
import { methodOfNoClass, missingMethod, missingProperty } from '../java/missing-members.ts';
import type { PluginFunctions } from '../model/scope.ts';
import { bareName, type BinaryNode, type CallNode, type Node, ownSpan, type PropertyNode } from '../syntax/nodes.ts';
import { cachedProgram } from '../templates/compile.ts';
import { failureOf } from '../templates/program.ts';
import { SHELL_HINT } from '../templates/template-faults.ts';
import { describe } from '../values/type-names.ts';
import { parameterAt, pathFromRoot, type Visit, visitsOf } from './paths.ts';

/** What is wrong with a template whatever it is evaluated against. Those that are only likely have the level `INFO`. */
export interface Problem extends Failure {
  readonly rule:
    | 'syntax'
    | 'unknown-function'
    | 'argument-count'
    | 'refused-class'
    | 'refused-method'
    | 'shell-variable'
    | 'text-comparison';
}

type Finding = readonly [rule: Problem['rule'], fault: Fault | undefined];

const ONLY_LIKELY = new Set<Problem['rule']>(['shell-variable', 'text-comparison']);

/** Checks a template without evaluating it. */
export function findProblems(source: string, { functions }: { functions?: PluginFunctions } = {}): Problem[] {
  const program = cachedProgram(source);
  const { failure, parts } = program;
  if (failure) return [{ ...failure, rule: failure.hint === SHELL_HINT ? 'shell-variable' : 'syntax' }];
  const visits = parts.flatMap((part) => (typeof part === 'string' ? [] : visitsOf(part.node)));
  return visits.flatMap((visit) => {
    const [rule = 'syntax', found] = check(visit, functions) ?? [];
    if (!found) return [];
    found.span = ownSpan(visit.node);
    return [{ ...failureOf(program, found), level: ONLY_LIKELY.has(rule) ? 'INFO' : 'ERROR', rule }];
  });
}

function check({ node, parent, atRoot }: Visit, functions: PluginFunctions | undefined): Finding | undefined {
  switch (node.kind) {
    case 'function': {
      const helper = findFunction(node.name, functions);
      if (!helper) return ['unknown-function', unknownFunction(node.name, functions)];
      return ['argument-count', wrongCount(node.name, helper, node.args.length)];
    }
    case 'type':
    case 'array':
    case 'new':
      return (node.kind === 'new' ? findClass : findType)(node.name)
        ? undefined
        : ['refused-class', refusedClass(node.name)];
    case 'method':
      if (followsRefusedClass(node)) return undefined;
      return ['refused-method', staticMemberFault(node) ?? methodOfNoClass(node.name, node.args.length)];
    case 'property':
      if (parent || bareName(node) === undefined) return ['refused-method', staticMemberFault(node)];
      return ['shell-variable', shellVariableFault(node.name)];
    case 'binary':
      return ['text-comparison', comparisonFault(node, atRoot)];
    default:
      return undefined;
  }
}

function followsRefusedClass(node: Node): boolean {
  if (node.kind === 'type' || node.kind === 'new') return !findType(node.name);
  return 'target' in node && node.target !== undefined && followsRefusedClass(node.target);
}

/** After `T(…)` the class is known without evaluating anything. */
function staticMemberFault(node: CallNode | PropertyNode): Fault | undefined {
  const reference = node.target?.kind === 'type' ? findClass(node.target.name) : undefined;
  if (!reference) return undefined;
  const type = javaClass(reference.target);
  if (node.kind === 'property') {
    const getter = findGetter(type, node.name, true);
    return getter?.allowed ? undefined : missingProperty(reference, type, node.name, getter);
  }
  const exists = type.methods.get(node.name)?.some(({ allowed, isStatic }) => allowed && isStatic);
  return exists
    ? undefined
    : missingMethod(
        type,
        true,
        node.name,
        node.args.map(() => '…'),
      );
}

function shellVariableFault(name: string): Fault | undefined {
  if (!looksLikeShellVariable(name)) return undefined;
  return fault('', `${quote(name)} looks like a variable of the shell`, shellVariableHint(name));
}

function comparisonFault({ operator, left, right }: BinaryNode, atRoot: boolean): Fault | undefined {
  const [literal, other] = left.kind === 'literal' ? [left, right] : [right, left];
  const parameter = parameterAt(pathFromRoot(other, atRoot));
  if (!/^([!=]=|[<>]=?)$/.test(operator) || literal.kind !== 'literal' || parameter === undefined) return undefined;
  const hint = textMismatchHint('', literal.value);
  return hint
    ? fault('', `The parameter ${quote(parameter)} is compared with ${describe(literal.value)}`, hint)
    : undefined;
}
