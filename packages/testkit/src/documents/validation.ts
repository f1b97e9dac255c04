import { ExecutionStatus, UsageError, z } from '@org/stage-kit';
import { didYouMean, formatPath, messageOf, tryToMillis } from '@org/stage-kit/runtime';

const DURATION_ADVICE = 'write milliseconds, or text such as 500ms, 5s, 1m, 2h or 1d';

export const durationSchema = z
  .union([z.string(), z.number()])
  .refine((duration) => tryToMillis(duration) !== undefined, `not a duration: ${DURATION_ADVICE}`);

export const statusSchema = z.enum(ExecutionStatus);

export const valuesSchema = z.record(z.string(), z.unknown());

/** One of something, or a list of them. */
export function oneOrMore(schema: z.ZodType): z.ZodType {
  return z.union([schema, z.array(schema).min(1)]);
}

/** Something that only TypeScript can give. JSON Schema leaves it out. */
export function codeSchema(kind: 'function' | 'object'): z.ZodType {
  const fits = (value: unknown): boolean => typeof value === 'function' || (kind === 'object' && typeof value === kind);
  return z.custom(fits).meta({ not: {} });
}

/** Text that a parser must accept. The parser's error is the message. */
export function parsedBy(parse: (text: string) => unknown): z.ZodString {
  return z.string().superRefine((text, context) => {
    try {
      parse(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error), params: { whole: true } });
    }
  });
}

type Issue = z.core.$ZodIssue;

/** A mistake in the options of a run. A scenario turns its `path` into a line. */
export class SetupError extends UsageError {
  static override readonly kind: string = 'SetupError';

  constructor(
    readonly path: readonly PropertyKey[],
    message: string,
  ) {
    super(message);
  }
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a map',
  record: 'a map',
};

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    const known = Object.keys((issue.inst as z.ZodObject).shape);
    const [key = ''] = issue.keys;
    return `Unknown key "${key}".${didYouMean(key, known) || ` The keys here are ${known.join(', ')}.`}`;
  }
  if (issue.code === 'invalid_value') {
    const known = issue.values.map(String);
    const advice = didYouMean(String(issue.input), known) || ` Write one of ${known.join(', ')}.`;
    return `${JSON.stringify(issue.input) ?? 'nothing'} is not allowed.${advice}`;
  }
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'missing' : `expected ${KINDS[issue.expected] ?? issue.expected}`;
}

function isWrongKind(issue: Issue | undefined, input: unknown): boolean {
  if (issue === undefined || issue.path.length > 0) return false;
  if (issue.code === 'invalid_union') return issue.errors.every(([first]) => isWrongKind(first, input));
  if (issue.code === 'invalid_value') return typeof input !== 'string';
  return issue.code === 'invalid_type' || (issue.code === 'custom' && issue.message === 'Invalid input');
}

function kindsWanted(issue: Issue): string[] {
  if (issue.code === 'invalid_union') return issue.errors.flatMap(([first]) => (first ? kindsWanted(first) : []));
  if (issue.code === 'invalid_value') return ['text'];
  return issue.code === 'invalid_type' ? [KINDS[issue.expected] ?? issue.expected] : [];
}

/** Of a choice of forms, only the one that the user evidently meant is worth a complaint. */
function toMistake(issue: Issue, parent: readonly PropertyKey[]): SetupError {
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') return new SetupError([...path, ...issue.keys.slice(0, 1)], issue.message);
  if (issue.code === 'invalid_key' && issue.issues[0]) return toMistake(issue.issues[0], path);
  if (issue.code === 'custom' && issue.params?.whole) return new SetupError(path, issue.message);
  let problem = issue.message;
  if (issue.code === 'invalid_union') {
    const meant = issue.errors.find(([first]) => !isWrongKind(first, issue.input));
    if (meant?.[0]) return toMistake(firstOf(meant), path);
    problem = `expected ${[...new Set(kindsWanted(issue))].join(' or ')}`;
  }
  const sentence = /[.?]$/.test(problem) ? problem : `${problem}.`;
  return new SetupError(path, path.length > 0 ? `${formatPath(path)}: ${sentence}` : `Not usable: ${sentence}`);
}

/** A misspelt key is also why the right one is missing. */
function firstOf(issues: readonly Issue[]): Issue {
  return issues.find((issue) => issue.code === 'unrecognized_keys') ?? (issues[0] as Issue);
}

/** The first thing about a value that a schema refuses, in plain words. */
export function findMistake(
  schema: z.ZodType,
  value: unknown,
  root: readonly PropertyKey[] = [],
): SetupError | undefined {
  // Compiling a schema pays only over many more values than a run has.
  const { error } = schema.safeParse(value, { error: describeIssue, reportInput: true, jitless: true });
  return error && toMistake(firstOf(error.issues), root);
}
