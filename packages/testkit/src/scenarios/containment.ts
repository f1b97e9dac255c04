import { isValues } from '@org/stage-kit/runtime';

interface AsymmetricMatcher {
  asymmetricMatch(actual: unknown): boolean;
}

function isMatcher(expected: unknown): expected is AsymmetricMatcher {
  return typeof (expected as Partial<AsymmetricMatcher> | null | undefined)?.asymmetricMatch === 'function';
}

const own = (map: Record<string, unknown>, key: string): unknown => (Object.hasOwn(map, key) ? map[key] : undefined);

/** A map need only have the expected keys, a list must have just the expected entries, and `null` stands for nothing. */
export function contains(actual: unknown, expected: unknown): boolean {
  if (expected == null) return actual == null;
  if (expected instanceof RegExp) return typeof actual === 'string' && actual.search(expected) >= 0;
  if (isMatcher(expected)) return expected.asymmetricMatch(actual);
  if (Array.isArray(expected)) {
    return (
      Array.isArray(actual) &&
      actual.length === expected.length &&
      expected.every((each, index) => contains(actual[index], each))
    );
  }
  if (!isValues(expected)) return actual === expected;
  return isValues(actual) && Object.entries(expected).every(([key, each]) => contains(own(actual, key), each));
}

const MAX_SHOWN_LENGTH = 200;

/** A value on one line. */
export function show(value: unknown): string {
  if (value == null) return 'absent';
  const text = value instanceof RegExp || isMatcher(value) ? String(value) : JSON.stringify(value);
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
}

function partsOf(
  actual: unknown,
  expected: unknown,
): [label: string, actual: unknown, expected: unknown][] | undefined {
  if (Array.isArray(actual) && Array.isArray(expected)) {
    const longer = actual.length > expected.length ? actual : expected;
    return longer.map((_, index) => [`[${index}]`, actual[index], expected[index]]);
  }
  if (!isValues(actual) || !isValues(expected) || isMatcher(expected)) return undefined;
  return Object.entries(expected).map(([key, each]) => [key, own(actual, key), each]);
}

function diffLines(actual: unknown, expected: unknown, indent: string): string[] {
  return (partsOf(actual, expected) ?? []).flatMap(([label, found, wanted]) => {
    const line = (mark: string, value: unknown): string => `${mark} ${indent}${label}: ${show(value)}`;
    if (contains(found, wanted)) return line(' ', found);
    if (partsOf(found, wanted)) return [`  ${indent}${label}:`, ...diffLines(found, wanted, `${indent}  `)];
    return [...(wanted === undefined ? [] : [line('-', wanted)]), line('+', found)];
  });
}

/** The expected keys, one a line: `- ` for what was expected and `+ ` for what is there. Nothing unless both are maps or lists. */
export function diffOf(actual: unknown, expected: unknown): string | undefined {
  return diffLines(actual, expected, '').join('\n') || undefined;
}
