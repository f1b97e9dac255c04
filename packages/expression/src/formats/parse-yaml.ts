import type * as Yaml from 'yaml';
import { Fault } from '../diagnostics/fault.ts';
import { ELEMENT_COST, LIMITS, resetBudget, spend } from '../diagnostics/limits.ts';
import { fromBase64 } from '../values/bytes.ts';
import { type Entry, JavaArray, JavaCollection, makeMap } from '../values/containers.ts';
import { NumberBox } from '../values/numbers.ts';
import { toJsonValue } from '../values/to-json.ts';
import type { JsonValue, Value } from '../values/value.ts';
import { FormatError } from './format-error.ts';
import { implicitTag, jsonScalar, scalarValue } from './yaml-scalars.ts';

/** SnakeYAML's own limit. */
const MAX_DEPTH = 50;
const TOKEN_COST = 80;

let library: typeof Yaml | undefined;

/** Evaluation cannot wait for an `import()`. The bundler turns this into a module that starts on first use. */
function yaml(): typeof Yaml {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (library ??= require('yaml') as typeof Yaml);
}

/**
 * A value and its place in the text. An entry of a map starts at its key.
 * @internal
 */
export interface YamlNode {
  readonly value: unknown;
  readonly offset: number;
  /** A number, boolean or null as it was written: `1.10`, `007`, `yes`. */
  readonly spelling?: string;
  /** By key, or by index as text. */
  readonly children?: ReadonlyMap<string, YamlNode>;
}

/**
 * The most that a file may hold, counting what its aliases expand to.
 * @internal
 */
export interface YamlFileLimits {
  readonly depth: number;
  readonly values: number;
  readonly characters: number;
}

interface Node extends YamlNode {
  readonly value: Value;
  /** Levels of lists and maps, counting those behind aliases. */
  readonly depth: number;
  readonly children?: ReadonlyMap<string, Node>;
  readonly entries?: ReadonlyMap<Value, Node>;
}

interface Reading {
  readonly text: string;
  /** Set for a user's file, which must become JSON. Without it, the text is read exactly as Orca reads it. */
  readonly file?: YamlFileLimits;
  /** With the values and characters that each stands for. */
  readonly anchors: Map<string, { node: Node; values: number; characters: number }>;
  aliases: number;
  values: number;
  characters: number;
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
  return readDocuments(text).map(({ value }) => value);
}

/**
 * Reads a user's file, by the rules of {@link parseYaml} except where JSON or safety needs others: dates, times and
 * unknown tags stay text, keys are text, and a repeated key or a look-alike of YAML's punctuation is refused.
 * @throws {FormatError} with the offset
 * @internal
 */
export function readYamlFile(text: string, limits: YamlFileLimits): YamlNode[] {
  const outerBudget = resetBudget(Infinity);
  try {
    refuseTooManyTokens(text, limits);
    return readDocuments(text, limits);
  } finally {
    resetBudget(outerBudget);
  }
}

const tooDeep = (levels: number): string => `The data is nested over ${levels} levels deep, which is the limit`;

/** The library keeps every token in memory, so they are counted before it starts. */
function refuseTooManyTokens(text: string, { values }: YamlFileLimits): void {
  const limit = 3 * values;
  if (text.length <= limit / 2) return;
  let tokens = 0;
  const lexer = new (yaml().Lexer)().lex(text);
  while (!lexer.next().done) {
    if (++tokens > limit) throw new FormatError(`The YAML has over ${limit} tokens, which is the limit`, text, 0);
  }
}

function readDocuments(text: string, file?: YamlFileLimits): Node[] {
  const reading: Reading = { text, file, anchors: new Map(), aliases: 0, values: 0, characters: 0 };
  // The library's own check for repeated keys takes quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, resolveKnownTags: false } as const;
  return yaml()
    .parseAllDocuments(text, options)
    .map(({ errors: [error], contents }) => {
      if (error) throw new FormatError(describe(error, reading), text, error.pos[0]);
      if (!file) reading.anchors.clear();
      return readNode(contents, 0, reading);
    });
}

function describe({ code, message }: Yaml.YAMLError, { file }: Reading): string {
  if (code === 'RESOURCE_EXHAUSTION') return tooDeep(file?.depth ?? MAX_DEPTH);
  if (!file) return message;
  const advice = code === 'BLOCK_AS_IMPLICIT_KEY' ? '. Check the indentation, and quote text that holds ": "' : '';
  return `Not valid YAML: ${message}${advice}`;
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

function fail({ text }: Reading, offset: number, reason: string): never {
  throw new FormatError(reason, text, offset);
}

function readNode(parsed: Yaml.ParsedNode | null, level: number, reading: Reading): Node {
  if (parsed === null) return { value: null, offset: 0, depth: 0 };
  const { file, values, characters } = reading;
  const [offset] = parsed.range;
  const maxDepth = file?.depth ?? MAX_DEPTH;
  if (level > maxDepth) fail(reading, offset, tooDeep(maxDepth));
  const node = yaml().isAlias(parsed) ? readAlias(parsed, reading) : readContent(parsed, level, reading);
  if (file && level + node.depth > maxDepth) fail(reading, offset, tooDeep(maxDepth));
  if (file && (reading.values > file.values || reading.characters > file.characters)) {
    const subject = reading.aliases > 0 ? 'The aliases expand to' : 'The file holds';
    const limit = reading.values > file.values ? `${file.values} values` : `${file.characters} characters`;
    fail(reading, offset, `${subject} over ${limit}, which is the limit`);
  }
  if (parsed.anchor) {
    const size = { values: reading.values - values, characters: reading.characters - characters };
    reading.anchors.set(parsed.anchor, { node, ...size });
  }
  return node;
}

function readAlias({ source, range: [offset] }: Yaml.Alias.Parsed, reading: Reading): Node {
  const { node, values, characters } =
    reading.anchors.get(source) ??
    fail(reading, offset, `There is no anchor &${source} before this alias. Quote text that starts with *`);
  if (reading.file || node.depth > 0) reading.aliases++;
  if (!reading.file && reading.aliases > LIMITS.yamlAliases) {
    fail(reading, offset, `YAML may have ${LIMITS.yamlAliases} aliases at most`);
  }
  reading.values += values;
  reading.characters += characters;
  return { ...node, offset };
}

function readContent(parsed: Exclude<Yaml.ParsedNode, Yaml.Alias.Parsed>, level: number, reading: Reading): Node {
  const [offset] = parsed.range;
  const tag = parsed.tag === '!' ? undefined : parsed.tag?.replace('tag:yaml.org,2002:', '');
  const refuseTag = (): never => fail(reading, offset, `This is not a valid ${parsed.tag}`);
  reading.values++;
  if (yaml().isScalar(parsed)) return readScalar(parsed, tag, reading) ?? refuseTag();
  const kind = yaml().isSeq(parsed) ? 'seq' : 'map';
  const wanted = reading.file ? kind : (tag ?? kind);
  if (yaml().isSeq(parsed)) {
    const items = parsed.items.map((item) => readNode(item, level + 1, reading));
    const values = items.map(({ value }) => value);
    return wanted === kind ? { ...collect(items.entries()), offset, value: values } : refuseTag();
  }
  const entries = readEntries(parsed, level + 1, reading);
  const place = { ...collect(entries), offset, entries };
  if (wanted === 'set') return { ...place, value: new JavaCollection('Set', [...entries.keys()]) };
  const pairs = Array.from(entries, ([key, { value }]): Entry => [key, value]);
  return wanted === kind ? { ...place, value: makeMap(pairs) } : refuseTag();
}

function collect(nodes: Iterable<readonly [unknown, Node]>): Pick<Node, 'children' | 'depth'> {
  const children = new Map<string, Node>();
  let depth = 0;
  for (const [key, node] of nodes) {
    if (typeof key !== 'object') children.set(String(key), node);
    depth = Math.max(depth, node.depth);
  }
  return { children, depth: depth + 1 };
}

/** Puts the maps under `<<` in its place. A map's own keys win, and then the earlier merge. */
function readEntries(map: Yaml.YAMLMap.Parsed, level: number, reading: Reading): Map<Value, Node> {
  const entries = new Map<Value, Node>();
  const written = new Set<Value>();
  for (const pair of map.items) {
    const key = readNode(pair.key, level, reading);
    // A key is no value of its own.
    reading.values--;
    const node = readNode(pair.value, level, reading);
    if (key.value === '<<' && (pair.key as Yaml.Scalar).type === 'PLAIN') {
      for (const merged of node.entries ? [node] : (node.children?.values() ?? [node])) {
        if (!merged.entries) fail(reading, merged.offset, '<< takes a map or a list of maps');
        spend(merged.entries.size * ELEMENT_COST);
        for (const [name, entry] of merged.entries) if (!entries.has(name)) entries.set(name, entry);
      }
      continue;
    }
    const name = reading.file ? (key.spelling ?? key.value ?? '') : key.value;
    if (reading.file && key.depth > 0) fail(reading, key.offset, 'A key must be text, not a list or a map');
    if (reading.file && written.has(name)) {
      fail(reading, key.offset, `The key ${JSON.stringify(name)} is here twice. Remove one`);
    }
    written.add(name);
    entries.set(name, { ...node, offset: key.offset });
  }
  return entries;
}

function readScalar(scalar: Yaml.Scalar.Parsed, tag: string | undefined, reading: Reading): Node | undefined {
  const [offset] = scalar.range;
  const text = reading.file ? String(scalar.value ?? '') : textOf(scalar, reading.text);
  const type = tag ?? (scalar.type === 'PLAIN' ? implicitTag(text) : 'str');
  reading.characters += text.length;
  if (reading.file) {
    const lookAlike = scalar.type === 'PLAIN' ? findLookAlike(text) : undefined;
    if (lookAlike) fail(reading, offset, lookAlike);
    const value = jsonScalar(type, text);
    return { value, offset, depth: 0, spelling: typeof value === 'string' ? undefined : text };
  }
  const value = type === 'binary' ? bytesOf(text) : scalarValue(type, text);
  return value === undefined ? undefined : { value, offset, depth: 0 };
}

function bytesOf(base64: string): JavaArray {
  const bytes = Array.from(fromBase64(base64.replace(/\s/g, '')), (byte) => new NumberBox('Byte', (byte << 24) >> 24));
  return new JavaArray('byte', bytes);
}

/** Word processors and web pages swap these in. YAML takes them for text, which silently changes the structure. */
function findLookAlike(plain: string): string | undefined {
  if (/^[\u2018\u201C\u201E][^\u2018\u2019\u201C\u201D]*[\u2019\u201C\u201D]$/.test(plain)) {
    return 'These are typographic quotes, which YAML keeps as text. Use straight ones';
  }
  if (/^[\u2013\u2014\u2022]\s/.test(plain)) return 'This is a typographic dash or a bullet. Start an item with "- "';
  const found = /(?:^-?|:)([^\S \t\n]|[\u200B\u2060])|^\S+([^\S \t\n]|[\u200B\u2060])$/.exec(plain);
  const code = (found?.[1] ?? found?.[2])?.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return code && `This has an invisible character (U+${code}, such as a no-break space). Use an ordinary space`;
}

/** The library ends a block with a line break even where the text has none. */
function textOf({ value, type, range }: Yaml.Scalar.Parsed, source: string): string {
  const text = String(value ?? '');
  const endsUnbroken = type?.startsWith('BLOCK') && range[1] === source.length && !/[\r\n] *$/.test(source.slice(-200));
  return endsUnbroken ? text.replace(/\n$/, '') : text;
}
