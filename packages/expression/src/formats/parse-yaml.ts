import type * as Yaml from 'yaml';
import { Fault } from '../diagnostics/fault.ts';
import { LIMITS, resetBudget, spend } from '../diagnostics/limits.ts';
import { fromBase64 } from '../values/bytes.ts';
import { entriesOf, type Entry, isAnyMap, JavaArray, JavaCollection, makeMap } from '../values/containers.ts';
import { NumberBox } from '../values/numbers.ts';
import { toJsonValue } from '../values/to-json.ts';
import type { JsonValue, Value } from '../values/value.ts';
import { FormatError } from './format-error.ts';
import { implicitTag, scalarValue } from './yaml-scalars.ts';

/** SnakeYAML's own limit. */
const MAX_DEPTH = 50;
const TOKEN_COST = 80;

let library: typeof Yaml | undefined;

/** Evaluation cannot wait for an `import()`. The bundler turns this into a module that starts on first use. */
function yaml(): typeof Yaml {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (library ??= require('yaml') as typeof Yaml);
}

interface Reading {
  readonly text: string;
  readonly anchors: Map<string, Value>;
  aliases: number;
}

/**
 * Reads one YAML 1.1 document as Orca does: `yes` is true, `0755` is 493, and a date becomes its milliseconds.
 * @throws {FormatError} with the line and column
 */
export function parseYaml(text: string): JsonValue {
  const outerBudget = resetBudget(10 * LIMITS.steps);
  try {
    return toJsonValue(readYamlDocument(text));
  } catch (error) {
    throw error instanceof Fault || error instanceof RangeError ? new FormatError(error.message, text, 0) : error;
  } finally {
    resetBudget(outerBudget);
  }
}

export function readYamlDocument(text: string): Value {
  const documents = readYamlDocuments(text);
  if (documents.length <= 1) return documents[0] ?? null;
  throw new FormatError('Expected one YAML document, but found several', text, text.indexOf('\n---') + 1);
}

export function readYamlDocuments(text: string): Value[] {
  if (text.length > LIMITS.yamlLength)
    throw new FormatError(`YAML may have ${LIMITS.yamlLength} characters at most`, text, 0);
  // The library's time goes by tokens, and it cannot be stopped, so they are paid for first.
  spend(TOKEN_COST * (10 + text.length - text.replace(/[-:,[{\n]/g, '').length));
  if (text.includes('\t')) refuseTabs(text);
  const reading: Reading = { text, anchors: new Map(), aliases: 0 };
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, resolveKnownTags: false } as const;
  return yaml()
    .parseAllDocuments(text, options)
    .map(({ errors: [error], contents }) => {
      if (error) throw new FormatError(error.message, text, error.pos[0]);
      reading.anchors.clear();
      return valueOf(contents, 0, reading);
    });
}

/** SnakeYAML allows a tab only within a scalar or after a plain one, so JSON indented with tabs is refused. */
function refuseTabs(text: string): void {
  const { CST, Lexer } = yaml();
  let offset = 0;
  let place: 'between' | 'scalar' | 'afterScalar' = 'between';
  for (const token of new Lexer().lex(text)) {
    const type = place === 'scalar' ? undefined : CST.tokenType(token);
    if (type === 'space' && place === 'between' && token.includes('\t')) {
      throw new FormatError('Orca reads no tab here: use spaces', text, offset + token.indexOf('\t'));
    }
    if (type !== 'scalar' && type !== 'doc-mode' && type !== 'flow-error-end') offset += token.length;
    if (type === 'scalar') place = 'scalar';
    else if (place === 'scalar') place = 'afterScalar';
    else if (type !== 'space' && type !== 'newline') place = 'between';
  }
}

function valueOf(node: Yaml.ParsedNode | null, depth: number, reading: Reading): Value {
  if (node === null) return null;
  const fail = (reason: string): never => {
    throw new FormatError(reason, reading.text, node.range[0]);
  };
  if (depth > MAX_DEPTH) fail(`YAML may be nested ${MAX_DEPTH} levels deep at most`);
  if (yaml().isAlias(node)) {
    const value = reading.anchors.get(node.source);
    if (value === undefined) return fail(`No finished anchor is named ${node.source}`);
    const isCollection = Array.isArray(value) || isAnyMap(value);
    if (isCollection && ++reading.aliases > LIMITS.yamlAliases)
      fail(`YAML may have ${LIMITS.yamlAliases} aliases at most`);
    return value;
  }
  const tag = node.tag?.replace('tag:yaml.org,2002:', '');
  const value = contentOf(node, tag === '!' ? undefined : tag, depth, reading);
  if (value === undefined) return fail(`This is not a valid ${node.tag ?? 'merge'}`);
  if (node.anchor) reading.anchors.set(node.anchor, value);
  return value;
}

type Content = Exclude<Yaml.ParsedNode, Yaml.Alias.Parsed>;

function contentOf(node: Content, tag: string | undefined, depth: number, reading: Reading): Value | undefined {
  if (yaml().isScalar(node)) {
    const text = textOf(node, reading.text);
    if (tag !== 'binary') return scalarValue(tag ?? (node.type === 'PLAIN' ? implicitTag(text) : 'str'), text);
    const bytes = Array.from(fromBase64(text.replace(/\s/g, '')), (byte) => new NumberBox('Byte', (byte << 24) >> 24));
    return new JavaArray('byte', bytes);
  }
  const inner = (child: Yaml.ParsedNode | null): Value => valueOf(child, depth + 1, reading);
  if (yaml().isSeq(node)) return (tag ?? 'seq') === 'seq' ? node.items.map(inner) : undefined;
  const entries = withMerges(node.items.map(({ key, value }) => [inner(key), inner(value)]));
  if (entries && tag === 'set')
    return new JavaCollection(
      'Set',
      entries.map(([key]) => key),
    );
  return entries && (tag ?? 'map') === 'map' ? makeMap(entries) : undefined;
}

/** The library ends a block with a line break even where the text has none. */
function textOf({ value, type, range }: Yaml.Scalar.Parsed, source: string): string {
  const text = String(value ?? '');
  const endsUnbroken = type?.startsWith('BLOCK') && range[1] === source.length && !/[\r\n] *$/.test(source.slice(-200));
  return endsUnbroken ? text.replace(/\n$/, '') : text;
}

/** Puts the maps under `<<` in its place. A map's own keys win, and then the earlier merge. */
function withMerges(written: Entry[]): Entry[] | undefined {
  const entries = new Map<Value, Value>();
  for (const [key, value] of written) {
    if (key !== '<<') {
      entries.set(key, value);
      continue;
    }
    for (const merged of Array.isArray(value) ? value : [value]) {
      if (!isAnyMap(merged)) return undefined;
      for (const [name, item] of entriesOf(merged)) if (!entries.has(name)) entries.set(name, item);
    }
  }
  return [...entries];
}
