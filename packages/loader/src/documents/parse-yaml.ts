import type { Alias, ParsedNode, Scalar, YAMLError, YAMLMap, YAMLSeq } from 'yaml';
import { yamlLibrary } from '../libraries.ts';
import {
  inMib,
  joinParsed,
  MAX_DEPTH,
  MAX_FILE_SIZE,
  MAX_YAML_SIZE,
  type Outline,
  type Parsed,
  type Refuse,
  TOO_DEEP,
} from './outline.ts';

const NULL = /^(~|null|Null|NULL|)$/;
// Spinnaker's tools read YAML 1.1, where these words are booleans and a leading zero makes a number octal.
const TRUE = /^(true|True|TRUE|yes|Yes|YES|on|On|ON)$/;
const FALSE = /^(false|False|FALSE|no|No|NO|off|Off|OFF)$/;
const INTEGER = /^([-+]?)(0|[1-9][\d_]*|0[0-7]+|0x[\da-fA-F]+|0b[01]+)$/;
const DECIMAL = /^([-+]?)(?=\.?\d)(0|[1-9][\d_]*)?(?:(\.)([\d_]*))?([eE][-+]?\d+)?$/;

const MAX_NUMBER_LENGTH = 1000;

function numberToJson(text: string): string | undefined {
  if (text.length > MAX_NUMBER_LENGTH) return undefined;
  const [, sign, digits] = INTEGER.exec(text) ?? [];
  if (digits !== undefined) {
    const magnitude = BigInt(digits.replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
    return String(sign === '-' ? -magnitude : magnitude);
  }
  const decimal = DECIMAL.exec(text);
  if (decimal === null) return undefined;
  const [, decimalSign, whole = '0', point, fraction = '', exponent = ''] = decimal;
  const decimals = point ? `.${fraction.replaceAll('_', '') || '0'}` : '';
  const json = `${decimalSign === '-' ? '-' : ''}${whole.replaceAll('_', '')}${decimals}${exponent}`;
  return Number.isFinite(Number(json)) ? json : undefined;
}

/** The JSON for a scalar without quotes. Dates and times of day stay text, as JSON has nothing else for them. */
function plainScalarToJson(text: string): string {
  if (NULL.test(text)) return 'null';
  if (TRUE.test(text)) return 'true';
  if (FALSE.test(text)) return 'false';
  return numberToJson(text) ?? JSON.stringify(text);
}

interface Converted extends Parsed {
  /** Levels of lists and maps, counting those behind aliases. */
  readonly depth: number;
  readonly entries?: ReadonlyMap<string, Converted>;
  readonly items?: readonly Converted[];
}

interface Reading {
  readonly refuse: Refuse;
  readonly anchors: Map<string, Converted>;
  /** Characters that aliases have stood for so far. */
  expanded: number;
}

const TYPED_TAG = /^tag:yaml\.org,2002:(int|float|bool|null)$/;

const movedTo = (value: Converted, offset: number): Converted => ({ ...value, outline: { ...value.outline, offset } });

function convertScalar({ source, type, tag, range }: Scalar.Parsed): Converted {
  const typed = tag === undefined ? type === 'PLAIN' : TYPED_TAG.test(tag);
  const json = typed ? plainScalarToJson(source) : JSON.stringify(source);
  return { json, depth: 0, outline: { offset: range[0], spelling: json.startsWith('"') ? undefined : source } };
}

function convertAlias({ source, range }: Alias.Parsed, reading: Reading): Converted {
  const target = reading.anchors.get(source);
  if (target === undefined) {
    reading.refuse(
      `Not valid YAML: no anchor &${source} ends before this alias. Quote text that starts with *.`,
      range[0],
    );
  }
  reading.expanded += target.json.length;
  if (reading.expanded > MAX_FILE_SIZE) {
    reading.refuse(`The aliases expand to over ${inMib(MAX_FILE_SIZE)}, which is the limit.`, range[0]);
  }
  return movedTo(target, range[0]);
}

function collect(children: Iterable<[string | number, Converted]>, offset: number): Omit<Converted, 'json'> {
  const outlines = new Map<string, Outline>();
  let depth = 0;
  for (const [key, child] of children) {
    outlines.set(String(key), child.outline);
    depth = Math.max(depth, child.depth);
  }
  return { depth: depth + 1, outline: { offset, children: outlines } };
}

function convertList(list: YAMLSeq.Parsed, level: number, reading: Reading): Converted {
  const items = list.items.map((item) => convert(item as ParsedNode, level + 1, reading));
  return { ...collect(items.entries(), list.range[0]), items, json: `[${items.map((item) => item.json).join(',')}]` };
}

function merge(value: Converted, entries: Map<string, Converted>, reading: Reading): void {
  for (const map of value.items ?? [value]) {
    if (!map.entries) reading.refuse('Not valid YAML: << takes a map or a list of maps.', map.outline.offset);
    for (const [name, entry] of map.entries) {
      if (!entries.has(name)) entries.set(name, entry);
    }
  }
}

function convertMap(map: YAMLMap.Parsed, level: number, reading: Reading): Converted {
  const entries = new Map<string, Converted>();
  const written = new Set<string>();
  for (const pair of map.items) {
    const key = convert(pair.key, level + 1, reading);
    const { offset } = key.outline;
    if (key.depth > 0) reading.refuse('A key must be text, not a list or a map.', offset);
    const name = key.outline.spelling ?? (JSON.parse(key.json) as string);
    const value = pair.value ? convert(pair.value, level + 1, reading) : { ...key, json: 'null' };
    if (name === '<<' && (pair.key as Scalar).type === 'PLAIN') {
      merge(value, entries, reading);
      continue;
    }
    if (written.has(name)) reading.refuse(`Not valid YAML: the key "${name}" is here twice. Remove one.`, offset);
    written.add(name);
    entries.set(name, movedTo(value, offset));
  }
  const parts = Array.from(entries, ([name, entry]) => `${JSON.stringify(name)}:${entry.json}`);
  return { ...collect(entries, map.range[0]), entries, json: `{${parts.join(',')}}` };
}

function convert(node: ParsedNode, level: number, reading: Reading): Converted {
  const { isAlias, isMap, isScalar } = yamlLibrary();
  if (level > MAX_DEPTH) reading.refuse(TOO_DEEP, node.range[0]);
  let converted: Converted;
  if (isScalar(node)) converted = convertScalar(node);
  else if (isAlias(node)) converted = convertAlias(node, reading);
  else if (isMap(node)) converted = convertMap(node, level, reading);
  else converted = convertList(node, level, reading);
  if (level + converted.depth > MAX_DEPTH) reading.refuse(TOO_DEEP, node.range[0]);
  if (node.anchor) reading.anchors.set(node.anchor, converted);
  return converted;
}

function describe({ code, message }: YAMLError): string {
  if (code === 'RESOURCE_EXHAUSTION') return TOO_DEEP;
  const advice = code === 'BLOCK_AS_IMPLICIT_KEY' ? ' Check the indentation, and quote text that holds ": ".' : '';
  return `Not valid YAML: ${message}.${advice}`;
}

/** Reads YAML, with anchors and merge keys. Several documents are read as a list. */
export function parseYaml(text: string, refuse: Refuse): Parsed | undefined {
  if (text.length > MAX_YAML_SIZE) refuse(`YAML is limited to ${inMib(MAX_YAML_SIZE)}. Save this file as JSON.`, 0);
  // The library's own check for repeated keys takes quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false } as const;
  const reading: Reading = { refuse, anchors: new Map(), expanded: 0 };
  const values: Parsed[] = [];
  for (const { errors, contents } of yamlLibrary().parseAllDocuments(text, options)) {
    if (errors[0]) refuse(describe(errors[0]), errors[0].pos[0]);
    const value = contents && convert(contents, 0, reading);
    if (value && value.json !== 'null') values.push(value);
  }
  return values.length > 0 ? joinParsed(values) : undefined;
}
