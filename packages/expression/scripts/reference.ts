import { LIMITS } from '../src/diagnostics/limits.ts';
import { BUILT_IN_FUNCTIONS } from '../src/functions/function-table.ts';
import { signatureOf } from '../src/functions/helper-function.ts';
import { ALLOWED_CLASSES, callableMethods, javaClass, propertiesOf } from '../src/java/classes.ts';
import { modelClassNames } from '../src/model/model-classes.ts';
import { HELPER_PROPERTIES } from '../src/model/root.ts';
import type { Method } from '../src/model/signature.ts';
import { displayName } from '../src/values/type-names.ts';

const COLLECTIONS = ['ArrayList', 'HashMap', 'Set', 'Collection'];
const RESULT_TYPES = ['Float', 'Short', 'Character', 'BigInteger'];
const ON_EVERY_OBJECT = new Set(['equals', 'hashCode', 'toString']);

const LIMIT_MEANINGS: Record<keyof typeof LIMITS, string> = {
  expressionLength: "Characters in one `${…}` (Spring's limit)",
  operations: "Reads, calls, operators and projected elements in one `${…}` (Spring's limit)",
  templateLength: 'Characters in a text that holds expressions',
  placeholders: 'Expressions in one text',
  nesting: 'Brackets, ternaries and prefix operators inside one another; groups in a regular expression',
  chainLength: 'Operators and navigation steps in a row',
  steps: 'Units of work for one text: about one for a character matched or copied, and twenty for an element',
  textLength: 'Characters in a text that an expression makes or fetches',
  resultSize: 'Values in a result',
  dataDepth: 'Levels of lists and maps in JSON or a result (YAML allows 50)',
  yamlAliases: "Aliases to lists and maps in a YAML text (SnakeYAML's limit)",
  yamlLength: "Characters in a YAML text (SnakeYAML's limit)",
  requests: 'Fetches and look-ups by one text',
};

const code = (text: string): string => `\`${text}\``;

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function list(label: string, names: string[]): string[] {
  return names.length > 0 ? [`- **${label}:** ${[...new Set(names)].map(code).join(', ')}`] : [];
}

const keysOf = (methods: readonly Method[]): string[] => methods.map(({ key }) => key.replaceAll(',', ', '));

function classSection(key: string, kind: 'named' | 'value' | 'model'): string {
  const type = javaClass(key);
  const isNamed = kind === 'named';
  const properties = kind === 'model' ? propertiesOf(type) : [];
  const callable = [...(isNamed ? type.constructors : []), ...callableMethods(type, false)].filter(
    (method) =>
      (method.isStatic ? isNamed : !ON_EVERY_OBJECT.has(method.name)) &&
      properties.every(({ getter }) => getter !== method),
  );
  const working = callable.filter(({ run }) => run);
  const refused = [...type.methods].filter(([, overloads]) =>
    overloads.every(({ allowed, isStatic }) => !allowed && (isNamed || !isStatic)),
  );
  const lacking = callable.filter(({ run, name }) => !run && !(kind === 'model' && name.startsWith('set')));
  const lines = [
    ...list(
      'Properties',
      properties.map(({ name }) => name),
    ),
    ...list('Constructors', keysOf(working.filter(({ name }) => name === 'new'))),
    ...list('Static methods', keysOf(working.filter(({ isStatic, name }) => isStatic && name !== 'new'))),
    ...list('Methods', keysOf(working.filter(({ isStatic }) => !isStatic))),
    ...list(
      'Orca refuses',
      refused.map(([name]) => name).filter((name) => name !== 'getClass'),
    ),
    ...list('Not implemented', keysOf(lacking)),
  ];
  return `### ${isNamed ? type.description.name : displayName(key)}\n\n${lines.join('\n')}`;
}

/** The text of docs/expression-reference.md, from the tables that the evaluator uses. */
export function referencePage(): string {
  return [
    '<!-- Generated: npm run reference -w packages/expression -->',
    '# Expression reference',
    'Everything that an [expression](expressions.md) can name.',
    '## Helper properties',
    table(
      ['Name', 'Value'],
      [...HELPER_PROPERTIES].map(([name, text]) => [code(name), text]),
    ),
    '## Functions',
    'Arguments are converted to text, except those of `#toJson` and `#doNotEval`.',
    table(
      ['Function', 'Value'],
      [...BUILT_IN_FUNCTIONS].map(([name, it]) => [code(signatureOf(name, it)), it.description]),
    ),
    '## Limits',
    'They are exported as `LIMITS`. Past one, the expression fails with a message that names it.',
    table(
      ['Limit', 'At most', 'Of'],
      Object.entries(LIMITS).map(([name, value]) => [
        code(name),
        value.toLocaleString('en-US'),
        LIMIT_MEANINGS[name as keyof typeof LIMITS],
      ]),
    ),
    '## Classes',
    [
      'These can be named in `T(…)` and after `new`; those of `java.lang` also by their short name. Every object has',
      '`toString`, and `equals` and `hashCode` where its class defines them. A getter can be read as a property. Orca',
      'refuses every field, and every method whose declared return type it does not allow. What is listed as not',
      'implemented fails with a message that says so; most of it takes an argument that no expression can make.',
    ].join('\n'),
    ...ALLOWED_CLASSES.map((key) => classSection(key, 'named')),
    '## Collections and other values',
    'An expression can hold these, but not name their class. An array has only `length`.',
    ...[...COLLECTIONS, ...RESULT_TYPES].map((key) => classSection(key, 'value')),
    "## Orca's model",
    'What `execution`, `#stage(…)` and `scmInfo` lead to. Setters are not implemented.',
    ...modelClassNames().map((key) => classSection(key, 'model')),
  ].join('\n\n');
}
