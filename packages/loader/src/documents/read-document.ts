import { FormatError, readYamlFile, stringifyJson } from '@org/expression';
import { FileError, type Position } from '../file-error.ts';
import { explainFailure, refuseOtherLanguage } from './foreign-text.ts';
import { indexLines, inMib, joinParsed, MAX_DEPTH, MAX_VALUES, MAX_YAML_SIZE } from './outline.ts';
import type { Outline, Parsed, Refuse } from './outline.ts';
import { parseJsonc } from './parse-jsonc.ts';
import { readText } from './read-text.ts';

/** Keys and indexes that lead to a value. */
export type DataPath = readonly PropertyKey[];

/** The data in a JSON or YAML file. */
export interface Document {
  /** The file as the user named it. */
  readonly file: string;
  /** The data as `JSON.parse` returns it. `null` for a file with nothing but comments. */
  readonly value: unknown;
  /** The data as strict JSON that keeps the order of keys and what numbers say, such as `2.0` and every digit of a long. */
  readonly json: string;
  /** Where the entry at a path starts or, if there is none, its nearest ancestor. */
  locate(path: DataPath): Position;
  /** How a number, boolean or null was written, such as `1.10`, `007` or `yes`, for a reader that wants text there. */
  spelling(path: DataPath): string | undefined;
}

const LOOKS_LIKE_JSON = /^\s*([{[]|\/[/*])/;

function isWithinDepth(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((child) => isWithinDepth(child, levels - 1));
}

/** Counts by commas and brackets before anything is built, since parsing alone could exhaust the heap. */
function hasTooManyValues(json: string): boolean {
  if (json.length < MAX_VALUES) return false;
  let values = 0;
  let isInText = false;
  for (let at = 0; at < json.length && values <= MAX_VALUES; at++) {
    const character = json[at];
    if (character === '\\') at++;
    else if (character === '"' || character === '\n') isInText = character === '"' && !isInText;
    else if (!isInText && (character === ',' || character === '[' || character === '{')) values++;
  }
  return values > MAX_VALUES;
}

/** The fast path, which loads no library. Anything amiss is left to the parsers, which can say where. */
function parseCleanJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return isWithinDepth(value, MAX_DEPTH) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Several documents are read as a list. */
function parseYaml(text: string, refuse: Refuse): Parsed {
  if (text.length > MAX_YAML_SIZE) refuse(`YAML is limited to ${inMib(MAX_YAML_SIZE)}. Save this file as JSON.`, 0);
  try {
    const documents = readYamlFile(text, { depth: MAX_DEPTH, values: MAX_VALUES, characters: MAX_YAML_SIZE })
      .filter(({ value }) => value !== null)
      .map((outline) => ({ json: stringifyJson(outline.value), outline }));
    return documents.length > 0 ? joinParsed(documents) : { json: 'null', outline: { offset: 0 } };
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    return refuse(`${error.reason}.`, error.offset);
  }
}

function parseAsSaved(text: string, file: string, refuse: Refuse): Parsed {
  refuseOtherLanguage(text, file);
  const isJson = !/\.ya?ml$/i.test(file) && LOOKS_LIKE_JSON.test(text);
  return isJson ? parseJsonc(text, refuse) : parseYaml(text, refuse);
}

function follow(root: Outline, path: DataPath): { outline: Outline; exact: boolean } {
  let outline = root;
  for (const step of path) {
    const child = outline.children?.get(String(step));
    if (child === undefined) return { outline, exact: false };
    outline = child;
  }
  return { outline, exact: true };
}

/** As {@link readDocument}, for text that is already read. `file` names it in errors. */
export function parseDocument(text: string, file: string): Document {
  let positionOf: ((offset: number) => Position) | undefined;
  const refuse: Refuse = (problem, offset) => {
    throw explainFailure(text, file, offset) ?? new FileError(file, problem, indexLines(text)(offset));
  };
  if (LOOKS_LIKE_JSON.test(text) && hasTooManyValues(text)) {
    throw new FileError(file, `The file holds over ${MAX_VALUES} values, which is the limit.`);
  }

  const clean = parseCleanJson(text);
  let parsed = clean === undefined ? parseAsSaved(text, file, refuse) : undefined;
  const find = (path: DataPath): ReturnType<typeof follow> =>
    follow((parsed ??= parseJsonc(text, refuse)).outline, path);
  return {
    file,
    value: parsed ? JSON.parse(parsed.json) : clean,
    json: parsed?.json ?? text,
    locate: (path) => (positionOf ??= indexLines(text))(find(path).outline.offset),
    spelling(path) {
      const { outline, exact } = find(path);
      return exact ? outline.spelling : undefined;
    },
  };
}

/**
 * Reads a JSON or YAML file as people save them: in any Unicode encoding, with any line ends, comments and trailing
 * commas, under any name. Several YAML documents or JSON objects in one file are read as a list. `-` is standard input.
 * @throws {FileError} with the line and column of what is wrong
 */
export function readDocument(file: string): Document {
  return parseDocument(readText(file), file);
}
