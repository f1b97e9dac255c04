import { quote } from '../diagnostics/fault.ts';
import type { Value } from '../values/value.ts';
import type { LoopNode, Node } from './nodes.ts';
import { Scanner } from './scanner.ts';

const INFIX = new Set(['*', '/', '%', '^', '==', '!=', '<', '<=', '>', '>=', '&&', '||']);

/** The half of the grammar that has no operators: literals, names, calls, and the steps that follow them. */
export abstract class OperandParser extends Scanner {
  abstract expression(): Node;

  /** Counts one more step or operator against the limit. */
  protected abstract link(): void;

  protected operand(): Node {
    const { start } = this;
    let node = this.first();
    for (;;) {
      const { token } = this;
      if (token !== '.' && token !== '?.' && token !== '[') return node;
      if (token !== '[') this.advance();
      this.link();
      node = this.step(node, start, token === '?.') ?? this.failAfterDot();
    }
  }

  protected expect(token: string): void {
    if (this.take(token)) return;
    if (this.token === 'end') this.fail('EL1044E', `The expression ends where '${token}' should follow`);
    this.fail('EL1043E', `Expected '${token}', but found ${this.shown()}`);
  }

  protected shown(): string {
    return quote(this.text.slice(this.start, this.end));
  }

  protected literal(value: Value, start: number): Node {
    return { kind: 'literal', value, start, end: this.previousEnd };
  }

  private first(): Node {
    const { start, value } = this;
    if (this.take('literal')) return this.literal(value, start);
    if (this.token === 'name') return this.named();
    if (this.take('{')) return this.collection(start);
    if (this.take('(')) {
      const inner = this.expression();
      this.expect(')');
      return inner;
    }
    if (this.take('@') || this.take('&')) {
      if (!this.take('literal')) this.expect('name');
      return { kind: 'bean', start, end: this.previousEnd };
    }
    return this.step(undefined, start, false) ?? this.failWithoutOperand();
  }

  private named(): Node {
    const { start } = this;
    const { name, keyword } = this.word;
    this.advance();
    if (keyword === 'true' || keyword === 'false') return this.literal(keyword === 'true', start);
    if (keyword === 'null') return this.literal(null, start);
    if (keyword === 'T' && this.token !== ']') return this.type(start);
    if (keyword === 'new' && this.token !== ']') return this.construction(start);
    return this.member(undefined, name, start, start, false);
  }

  private step(target: Node | undefined, start: number, safe: boolean): Node | undefined {
    const { token, start: at, word } = this;
    if (this.take('name') || this.takeOperatorWord()) return this.member(target, word.name, start, at, safe);
    if (this.take('#')) {
      const variable = this.word.name;
      if (!this.take('name')) this.fail('EL1043E', "Expected the name of a function or variable after '#'");
      if (!this.take('(')) return { kind: 'variable', target, name: variable, start, at, end: this.previousEnd, safe };
      const args = this.arguments();
      return { kind: 'function', target, name: variable, args, start, at, end: this.previousEnd, safe };
    }
    if (this.take('[')) {
      const index = this.expression();
      this.expect(']');
      return { kind: 'index', target, index, start, at, end: this.previousEnd, safe };
    }
    if (token !== '![' && token !== '?[' && token !== '^[' && token !== '$[') return undefined;
    this.advance();
    if (this.token === ']') this.fail('EL1071E', 'A selection or projection needs an expression between its brackets');
    const body = this.expression();
    this.expect(']');
    const operator: LoopNode['operator'] = token;
    return { kind: 'loop', target, operator, body, start, at, end: this.previousEnd, safe };
  }

  /** Where a name is due, Spring takes `mod`, `gt` and their kin for one. */
  private takeOperatorWord(): boolean {
    return this.token === this.word.token && this.text.startsWith(this.word.name, this.start) && this.take(this.token);
  }

  private member(target: Node | undefined, name: string, start: number, at: number, safe: boolean): Node {
    if (!this.take('(')) return { kind: 'property', target, name, start, at, end: this.previousEnd, safe };
    const args = this.arguments();
    return { kind: 'method', target, name, args, start, at, end: this.previousEnd, safe };
  }

  // Spring allows a trailing comma, and Orca's rewriting of `#currentStage()` depends on it.
  private arguments(): Node[] {
    const args = this.token === ')' ? [] : [this.expression()];
    while (this.take(',')) if (this.token !== ')') args.push(this.expression());
    this.expect(')');
    return args;
  }

  private collection(start: number): Node {
    if (this.take('}')) return { kind: 'list', items: [], start, end: this.previousEnd };
    if (this.take(':')) {
      this.expect('}');
      return { kind: 'map', entries: [], start, end: this.previousEnd };
    }
    const first = this.expression();
    if (!this.take(':')) {
      const items = [first];
      while (this.take(',')) items.push(this.expression());
      this.expect('}');
      return { kind: 'list', items, start, end: this.previousEnd };
    }
    const entries: [Node, Node][] = [[first, this.expression()]];
    while (this.take(',')) {
      const key = this.expression();
      this.expect(':');
      entries.push([key, this.expression()]);
    }
    this.expect('}');
    return { kind: 'map', entries, start, end: this.previousEnd };
  }

  private type(start: number): Node {
    this.expect('(');
    const name = this.className();
    let dimensions = 0;
    for (; this.take('['); dimensions++) this.expect(']');
    this.expect(')');
    return { kind: 'type', name, dimensions, start, end: this.previousEnd };
  }

  private construction(start: number): Node {
    const name = this.className();
    if (this.take('(')) {
      const args = this.arguments();
      return { kind: 'new', name, args, start, end: this.previousEnd };
    }
    const sizes: (Node | undefined)[] = [];
    while (this.take('[')) {
      sizes.push(this.token === ']' ? undefined : this.expression());
      this.expect(']');
    }
    if (sizes.length === 0) this.fail('EL1050E', `Expected '(' after new ${name}`);
    const content = this.take('{') ? this.collection(this.start) : undefined;
    if (content && content.kind !== 'list') this.fail('EL1043E', 'An array is filled from a list, not from a map');
    return { kind: 'array', name, sizes, items: content?.items, start, end: this.previousEnd };
  }

  private className(): string {
    let name = '';
    while (this.token === 'name' || this.token === '.' || /^[a-z]{2,3}$/i.test(this.text.slice(this.start, this.end))) {
      name += this.token === '.' ? '' : `${name && '.'}${this.text.slice(this.start, this.end)}`;
      this.advance();
    }
    return name || this.fail('EL1043E', 'Expected the name of a class');
  }

  private failAfterDot(): never {
    if (this.token === 'end') this.fail('EL1044E', "The expression ends after a '.'");
    const word = this.text.slice(this.start, this.end);
    const hint = /^\w+$/.test(word) ? `Write ['${word}'] to read a key of that name.` : undefined;
    this.fail('EL1049E', `${this.shown()} cannot follow a '.'`, hint);
  }

  private failWithoutOperand(): never {
    if (this.token === 'end') this.fail('EL1042E', 'The expression ends where a value should follow');
    const isFirst = /^\s*$|[{([,]\s*$/.test(this.text.slice(Math.max(0, this.start - 20), this.start));
    const hint = this.text.startsWith('==', this.start - 2) ? "SpEL has '==' and no '==='." : undefined;
    const code = isFirst && INFIX.has(this.token) ? 'EL1070E' : 'EL1042E';
    this.fail(code, `Expected a value, but found ${this.shown()}`, hint);
  }
}
