import { FileError, type Position } from '../file-error.ts';
import { indexLines, MAX_DEPTH, type Outline, type Parsed, type Refuse } from './outline.ts';
import { parseJsonc } from './parse-jsonc.ts';
import { parseYaml } from './parse-yaml.ts';
import { readText } from './read-text.ts';

const HELM = /\{\{-? *(\.[A-Z]|(include|template|range|define|toYaml|end|with)\b|if [.(a-z])/;

/** Problems that show on a line of their own, wherever the parser happened to stop. */
const MARKERS: readonly (readonly [RegExp, (text: string) => string])[] = [
  [/^<{7} /m, () => 'This file has an unresolved merge conflict. Resolve it first.'],
  [/^[ \t]*\{[{%#]/m, describeTemplate],
];

function describeTemplate(text: string): string {
  if (HELM.test(text)) return 'This is an unrendered Helm (Go) template. Render it first, as with helm template.';
  return 'This is an unrendered Jinja or Helm template. Render it first, and give the result.';
}

/** Says what a text that failed to parse at `offset` really is, if that can be told, and where it shows. */
export function recogniseForeignText(text: string, offset: number): { problem: string; offset: number } | undefined {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = text.slice(Math.max(lineStart, offset - 200), offset + 200).split('\n');
  if (/(?<!\$)\{[{%]/.test(line)) return { problem: describeTemplate(text), offset };
  for (const [marker, describe] of MARKERS) {
    const found = marker.exec(text);
    // A marker further on may be inside a block of text, such as a manifest, and no cause of this failure.
    if (found && found.index <= offset + line.length + 1) {
      return { problem: describe(text), offset: found.index + found[0].search(/\S/) };
    }
  }
  return undefined;
}

/** Keys and indexes that lead to a value. */
export type DataPath = readonly PropertyKey[];

/** The data in a JSON or YAML file. */
export interface Document {
  /** The file as the user named it. */
  readonly file: string;
  /** The data as `JSON.parse` gives it. `null` for a file with nothing but comments. */
  readonly value: unknown;
  /** The data as strict JSON that keeps the order of keys and what numbers say, such as `2.0` and every digit of a long. */
  readonly json: string;
  /** Where the entry at a path starts or, if there is none, its nearest ancestor. */
  locate(path: DataPath): Position;
  /** How a number, boolean or null was written, such as `1.10`, `007` or `yes`, for a reader that wants text there. */
  spelling(path: DataPath): string | undefined;
}

const LOOKS_LIKE_JSON = /^\s*([{[]|\/[/*])/;
const LOOKS_LIKE_MARKUP = /^\s*<[!?a-z]/i;

function isWithinDepth(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((child) => isWithinDepth(child, levels - 1));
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

function parseAsSaved(text: string, file: string, refuse: Refuse): Parsed {
  if (LOOKS_LIKE_MARKUP.test(text)) {
    throw new FileError(file, 'This is HTML or XML, not JSON or YAML. A download may have saved a login page.');
  }
  const namedYaml = /\.ya?ml$/i.test(file);
  if (!namedYaml && LOOKS_LIKE_JSON.test(text)) return parseJsonc(text, refuse);
  return parseYaml(text, refuse) ?? { json: 'null', outline: { offset: 0 } };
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
    const cause = recogniseForeignText(text, offset) ?? { problem, offset };
    throw new FileError(file, cause.problem, indexLines(text)(cause.offset));
  };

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
