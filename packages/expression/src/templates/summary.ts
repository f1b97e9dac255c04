import type { Failure } from '../diagnostics/failure.ts';
import { getKey, setKey } from '../values/maps.ts';
import type { Program } from './program.ts';
import type { TemplateRecord } from './transform.ts';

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
export function summaryKey({ source, rewritten, parts, failure }: Program): string {
  if (failure) return /^\$\{(.*)\}$/.exec(source)?.[1]?.trim() ?? source.replaceAll('$', '');
  return parts.map((part) => (typeof part === 'string' ? part : rewritten.text.slice(part.start, part.end))).join('');
}

export function summarise(records: readonly TemplateRecord[], now: () => number): Summary | undefined {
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
