import type { Span } from '../diagnostics/fault.ts';
import type { Value } from '../values/value.ts';

/** A step of navigation. Without a `target` it applies to the active object: the root, or a list's element. */
interface Step extends Span {
  readonly target: Node | undefined;
  /** Where the step itself starts, after its target. */
  readonly at: number;
  /** Written with `?.` */
  readonly safe: boolean;
}

export interface PropertyNode extends Step {
  readonly kind: 'property';
  readonly name: string;
}

export interface VariableNode extends Step {
  readonly kind: 'variable';
  readonly name: string;
}

export interface CallNode extends Step {
  readonly kind: 'method' | 'function';
  readonly name: string;
  readonly args: readonly Node[];
}

export interface IndexNode extends Step {
  readonly kind: 'index';
  readonly index: Node;
}

export interface LoopNode extends Step {
  readonly kind: 'loop';
  readonly operator: '![' | '?[' | '^[' | '$[';
  readonly body: Node;
}

export interface LiteralNode extends Span {
  readonly kind: 'literal';
  readonly value: Value;
}

export interface ListNode extends Span {
  readonly kind: 'list';
  readonly items: readonly Node[];
}

export interface MapNode extends Span {
  readonly kind: 'map';
  readonly entries: readonly (readonly [key: Node, value: Node])[];
}

export interface TypeNode extends Span {
  readonly kind: 'type';
  readonly name: string;
  readonly dimensions: number;
}

export interface NewNode extends Span {
  readonly kind: 'new';
  readonly name: string;
  readonly args: readonly Node[];
}

export interface NewArrayNode extends Span {
  readonly kind: 'array';
  readonly name: string;
  readonly sizes: readonly (Node | undefined)[];
  readonly items: readonly Node[] | undefined;
}

export interface BeanNode extends Span {
  readonly kind: 'bean';
}

export interface UnaryNode extends Span {
  readonly kind: 'unary';
  readonly operator: '!' | '+' | '-';
  readonly operand: Node;
}

export interface IncrementNode extends Span {
  readonly kind: 'increment';
  readonly operator: '++' | '--';
  readonly prefix: boolean;
  readonly operand: Node;
}

export type Arithmetic = '+' | '-' | '*' | '/' | '%' | '^';
export type Ordering = '<' | '<=' | '>' | '>=';
export type BinaryOperator =
  Arithmetic | Ordering | ('==' | '!=' | '&&' | '||' | '?:' | '=') | ('matches' | 'between' | 'instanceof');

export interface BinaryNode extends Span {
  readonly kind: 'binary';
  readonly operator: BinaryOperator;
  readonly left: Node;
  readonly right: Node;
}

export interface TernaryNode extends Span {
  readonly kind: 'ternary';
  readonly condition: Node;
  readonly ifTrue: Node;
  readonly ifFalse: Node;
}

export type StepNode = PropertyNode | VariableNode | CallNode | IndexNode | LoopNode;

export type Node =
  | StepNode
  | (LiteralNode | ListNode | MapNode)
  | (TypeNode | NewNode | NewArrayNode | BeanNode)
  | (UnaryNode | IncrementNode | BinaryNode | TernaryNode);

/** The name, if a node is nothing more. As a map's key or index, a bare name stands for itself. */
export function bareName(node: Node): string | undefined {
  return node.kind === 'property' && node.target === undefined ? node.name : undefined;
}

/** What to underline: a step without its target, or else the whole node. */
export function ownSpan(node: Node): Span {
  return 'at' in node ? { start: node.at, end: node.end } : node;
}

/** The nodes directly inside a node, in the order of the text. */
export function childrenOf(node: Node): Node[] {
  const target = 'target' in node && node.target ? [node.target] : [];
  switch (node.kind) {
    case 'method':
    case 'function':
    case 'new':
      return [...target, ...node.args];
    case 'index':
      return [...target, node.index];
    case 'loop':
      return [...target, node.body];
    case 'list':
      return [...node.items];
    case 'map':
      return node.entries.flat();
    case 'array':
      return [...node.sizes.filter((size) => size !== undefined), ...(node.items ?? [])];
    case 'unary':
    case 'increment':
      return [node.operand];
    case 'binary':
      return [node.left, node.right];
    case 'ternary':
      return [node.condition, node.ifTrue, node.ifFalse];
    default:
      return target;
  }
}
