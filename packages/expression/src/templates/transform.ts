import type { Failure } from '../diagnostics/fault.ts';
import { type Journal, Run } from '../model/run.ts';
import type { Scope } from '../model/scope.ts';
import type { Origin } from '../model/stage-context.ts';
import { getKey, keysOf, mapItems, mapOf, setKey } from '../values/maps.ts';
import { printed } from '../values/object-methods.ts';
import { isMap, type JsonValue, type Value } from '../values/value.ts';
import { cachedProgram } from './compile.ts';
import { type Program, runProgram, untilSettled } from './program.ts';

/** One reason in Orca's summary. The shape is Orca's, and the words are ours. */
export interface SummaryEntry {
  description: string;
  exceptionType?: string;
  timestamp: number;
  level: 'ERROR' | 'INFO';
}

/** Orca's `expressionEvaluationSummary`: why each template failed, by its text without the `${` and `}`. */
export type Summary = Record<string, SummaryEntry[]>;

const PACKAGES: [RegExp, string][] = [
  [/^ParseException$/, 'org.springframework.expression'],
  [/^(DateTimeParse)/, 'java.time.format'],
  [/^DateTime/, 'java.time'],
  [/^UnsupportedTemporal/, 'java.time.temporal'],
  [/^PatternSyntax/, 'java.util.regex'],
  [/^(?!Number).*Format|^Concurrent/, 'java.util'],
];

/** A template's key in the summary. It has no `${`, so that the summary itself is never evaluated. */
function summaryKey({ source, rewritten, parts, failure }: Program): string {
  if (failure) return /^\$\{(.*)\}$/.exec(source)?.[1]?.trim() ?? source.replaceAll('$', '');
  return parts.map((part) => (typeof part === 'string' ? part : rewritten.text.slice(part.start, part.end))).join('');
}

function summarise(records: readonly TemplateRecord[], now: () => number): Summary | undefined {
  let summary: Summary | undefined;
  for (const { key, path, failures } of records) {
    const [failure] = failures;
    if (!failure) continue;
    const entry = entryFor(failure, key, path.at(-1), now());
    const entries = getKey((summary ??= {}), key) ?? [];
    if (!entries.some(({ description }) => description === entry.description))
      setKey(summary, key, [...entries, entry]);
  }
  return summary;
}

function entryFor(failure: Failure, key: string, field: string | number | undefined, timestamp: number): SummaryEntry {
  const { level, code, message, hint } = failure;
  const subject = typeof field === 'string' ? `[${field}]` : key;
  const reason = level === 'INFO' ? `: ${key} not found` : [code && `${code}:`, `${message}.`, hint].join(' ').trim();
  const description = `Failed to evaluate ${subject} ${reason}`.replaceAll('$', '');
  const exceptionType = exceptionTypeOf(failure);
  return { description, ...(exceptionType && { exceptionType }), timestamp, level };
}

function exceptionTypeOf({ code, kind }: Failure): string | undefined {
  if (code === undefined || kind === 'unsupported') return undefined;
  if (code === 'EL1023E') return 'com.netflix.spinnaker.kork.expressions.SpelHelperFunctionException';
  if (/^EL\d/.test(code))
    return `org.springframework.expression.spel.Spel${kind === 'syntax' ? 'Parse' : 'Evaluation'}Exception`;
  return `${PACKAGES.find(([pattern]) => pattern.test(code))?.[1] ?? 'java.lang'}.${code}`;
}

type Path = (string | number)[];

/** What came of one template among those of a value. */
export interface TemplateRecord {
  /** Its place in the value. For a template in a key, the path ends with that key. */
  readonly path: Path;
  readonly source: string;
  /** Its key in Orca's summary. */
  readonly key: string;
  readonly value: JsonValue;
  readonly failures: readonly Failure[];
  /** The names that it read from the outputs of stages. */
  readonly origins: Origin[];
}

export interface Transformed<T> {
  /** The value with each template replaced. Parts that hold none are shared with the value, not copied. */
  readonly result: T;
  readonly records: TemplateRecord[];
  /** What Orca stores as `expressionEvaluationSummary`, if anything failed. */
  readonly summary: Summary | undefined;
}

/** What passes from one template of a value to the next: in Orca, they share the variables set by `#name = …`. */
interface Pass {
  readonly scope: Scope;
  readonly records: TemplateRecord[];
  variables: ReadonlyMap<string, Value> | undefined;
}

/** Whether a text, or any text or key inside a value, holds `${`. */
export function containsExpression(value: unknown): boolean {
  if (typeof value === 'string') return value.includes('${');
  if (Array.isArray(value)) return value.some(containsExpression);
  if (!isMap(value)) return false;
  for (const key in value) if (key.includes('${') || containsExpression(value[key])) return true;
  return false;
}

/** Evaluates every template in a JSON value, keys included, as Orca does with a stage's context. */
export function transform<T>(value: T, scope: Scope): Transformed<T> {
  const pass: Pass = { scope, records: [], variables: undefined };
  return finish(
    pass,
    replaceTemplates(value, [], (source, path) => evaluateOne(pass, source, path)),
  );
}

/** `transform`, waiting for fetchers, look-ups and plugin functions, one template after another. */
export async function transformAsync<T>(value: T, scope: Scope): Promise<Transformed<T>> {
  const pass: Pass = { scope, records: [], variables: undefined };
  const found: [source: string, path: Path][] = [];
  replaceTemplates(value, [], (source, path) => {
    found.push([source, path]);
    return source;
  });
  for (const [source, path] of found) await untilSettled((journal) => evaluateOne(pass, source, path, journal));
  let next = 0;
  return finish(
    pass,
    found.length === 0 ? value : replaceTemplates(value, [], () => pass.records[next++]?.value ?? null),
  );
}

function finish<T>({ records, scope }: Pass, result: unknown): Transformed<T> {
  return { result: result as T, records, summary: summarise(records, scope.options.now ?? Date.now) };
}

function evaluateOne(pass: Pass, source: string, path: Path, journal?: Journal): JsonValue {
  const { inheritance } = pass.scope.root;
  const program = cachedProgram(source);
  const run = new Run(pass.scope, journal);
  const origins: Origin[] = (inheritance.origins = []);
  run.variables = pass.variables;
  try {
    const { result, failures } = runProgram(program, run);
    pass.variables = run.variables;
    pass.records.push({ path, source, key: summaryKey(program), value: result, failures, origins });
    return result;
  } finally {
    inheritance.origins = undefined;
  }
}

function replaceTemplates(value: unknown, path: Path, replace: (source: string, path: Path) => JsonValue): unknown {
  if (typeof value === 'string') return value.includes('${') ? replace(value, path) : value;
  if (!containsExpression(value)) return value;
  if (Array.isArray(value)) return mapItems(value, (item, index) => replaceTemplates(item, [...path, index], replace));
  const map = value as Record<string, unknown>;
  return mapOf(
    keysOf(map).map((key) => {
      const inner = [...path, key];
      return [key.includes('${') ? printed(replace(key, inner)) : key, replaceTemplates(map[key], inner, replace)];
    }),
  );
}
