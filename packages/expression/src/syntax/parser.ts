import { limitFault, locate } from '../diagnostics/fault.ts';
import { LIMITS } from '../diagnostics/limits.ts';
import type { BinaryOperator, Node } from './nodes.ts';
import { OperandParser } from './operand-parser.ts';

const OR = 1;
const AND = 2;
const RELATION = 3;
const SUM = 4;
const PRODUCT = 5;
const POWER = 6;

function precedenceOf(operator: string): number {
  switch (operator) {
    case '+':
    case '-':
      return SUM;
    case '*':
    case '/':
    case '%':
      return PRODUCT;
    case '&&':
      return AND;
    case '||':
      return OR;
    case '^':
      return POWER;
    default:
      return RELATIONS.has(operator) ? RELATION : 0;
  }
}

const RELATIONS = new Set(['==', '!=', '<', '<=', '>', '>=', 'matches', 'between', 'instanceof']);
const CLOSERS = new Set(['end', ')', ']', '}', ',', ':']);

/** Parses the expression that lies between two offsets of a text. Throws a `Fault`. */
export function parseExpression(text: string, start: number, end: number): Node {
  return new Parser(text, start, end).whole();
}

/** Parses from an offset up to the `}` that follows the expression. Undefined where something else does. */
export function parseToBrace(
  text: string,
  from: number,
): { node: Node; start: number; end: number; close: number } | undefined {
  const parser = new Parser(text, from, Math.min(text.length, from + LIMITS.expressionLength));
  const { start } = parser;
  const node = parser.expression();
  return parser.token === '}' ? { node, start, end: parser.previousEnd, close: parser.start } : undefined;
}

class Parser extends OperandParser {
  private depth = 0;
  private links = 0;

  whole(): Node {
    const node = this.expression();
    if (this.token === 'end') return node;
    const isNested = this.token === '{' && this.text[this.start - 1] === '$';
    const hint =
      isNested || this.word.name === '$' ? 'Expressions do not nest: leave out the inner ${ and }.' : undefined;
    this.fail('EL1041E', `The expression is complete before ${this.shown()}`, hint);
  }

  expression(): Node {
    const { start, links } = this;
    this.enter();
    const node = this.conditional(this.token === '?:' ? this.literal(null, start) : this.operation(OR), start);
    this.depth--;
    this.links = links;
    return node;
  }

  protected link(): void {
    if (++this.links > LIMITS.chainLength) this.refuse(`chain more than ${LIMITS.chainLength} operators and steps`);
  }

  private enter(): void {
    if (++this.depth > LIMITS.nesting) this.refuse(`be nested more than ${LIMITS.nesting} levels deep`);
  }

  private refuse(what: string): never {
    throw locate(limitFault(`An expression may not ${what}`), { start: this.start, end: this.end });
  }

  private conditional(left: Node, start: number): Node {
    if (this.take('=')) return this.binary('=', left, this.operation(OR), start);
    if (this.take('?:')) {
      const right = CLOSERS.has(this.token) ? this.literal(null, this.previousEnd) : this.expression();
      return this.binary('?:', left, right, start);
    }
    if (!this.take('?')) return left;
    const ifTrue = this.expression();
    this.expect(':');
    const ifFalse = this.expression();
    return { kind: 'ternary', condition: left, ifTrue, ifFalse, start, end: this.previousEnd };
  }

  private operation(lowest: number): Node {
    const { start } = this;
    let left = this.unary();
    let highest = POWER;
    if (this.token === '++' || this.token === '--') {
      const operator = this.token;
      this.advance();
      left = { kind: 'increment', operator, prefix: false, operand: left, start, end: this.previousEnd };
      highest = PRODUCT;
    }
    while (this.token !== '}' && this.token !== ')' && this.token !== ']') {
      const operator = this.token === 'name' ? this.word.keyword : this.token;
      const precedence = precedenceOf(operator);
      if (precedence < lowest || precedence > highest) break;
      this.advance();
      this.link();
      const right = precedence === POWER ? this.unary() : this.operation(precedence + 1);
      left = this.binary(operator as BinaryOperator, left, right, start);
      // Neither `1 < 2 < 3` nor `2 ^ 3 ^ 2` parses.
      highest = precedence === RELATION || precedence === POWER ? precedence - 1 : precedence;
    }
    return left;
  }

  private unary(): Node {
    const { token, start } = this;
    if (token === 'name' || token === 'literal') return this.operand();
    if (token !== '!' && token !== '-' && token !== '+' && token !== '++' && token !== '--') return this.operand();
    this.advance();
    this.enter();
    const operand = this.unary();
    this.depth--;
    const end = this.previousEnd;
    if (token === '++' || token === '--')
      return { kind: 'increment', operator: token, prefix: true, operand, start, end };
    return { kind: 'unary', operator: token, operand, start, end };
  }

  private binary(operator: BinaryOperator, left: Node, right: Node, start: number): Node {
    return { kind: 'binary', operator, left, right, start, end: this.previousEnd };
  }
}
