/** The little of Babel's tree and API that is used here. */
interface Node {
  readonly type: string;
}

interface Member extends Node {
  readonly key: Node & { readonly name?: string };
  readonly static: boolean;
  readonly computed: boolean;
  decorators?: { readonly expression: Node }[] | null;
}

interface ClassNode {
  readonly body: { readonly body: readonly Member[] };
  decorators?: Node[] | null;
}

interface Babel {
  readonly template: { expression(code: string): (parts: Record<string, Node>) => Node };
  readonly types: { decorator(expression: Node): Node; stringLiteral(text: string): Node };
}

interface Program {
  traverse(visitor: { Class(path: { node: ClassNode }): void }): void;
}

/**
 * A Babel plugin that applies a field's decorators from its class, as TypeScript does. jiti alone cannot compile
 * `@inject(Client) client!: Client`.
 */
export function fieldDecorators({ template, types }: Babel): object {
  const onInstance = template.expression('(_owner) => void (%%decorator%%)(_owner.prototype, %%key%%, undefined)');
  const onClass = template.expression('(_owner) => void (%%decorator%%)(_owner, %%key%%, undefined)');

  function moveToClass({ node }: { node: ClassNode }): void {
    // Class decorators run from last to first, so the first field's come last here.
    for (const field of node.body.body.filter((member) => member.type === 'ClassProperty').reverse()) {
      const { name } = field.key;
      const key = field.computed || name === undefined ? field.key : types.stringLiteral(name);
      for (const { expression } of field.decorators ?? []) {
        const apply = (field.static ? onClass : onInstance)({ decorator: expression, key });
        (node.decorators ??= []).push(types.decorator(apply));
      }
      field.decorators = null;
    }
  }

  return { visitor: { Program: (program: Program) => program.traverse({ Class: moveToClass }) } };
}
