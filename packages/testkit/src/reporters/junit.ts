/** One run, as a CI server lists it. */
export interface TestCase {
  readonly file: string;
  readonly name: string;
  readonly seconds: number;
  /** A `failure` ran, but not as expected. An `error` could not run. */
  readonly problem?: { readonly kind: 'failure' | 'error'; readonly message: string; readonly detail: string };
  readonly output?: string;
}

/** XML 1.0 cannot hold these, not even as references. */
const FORBIDDEN = /(?![\t\n\r])[\p{Cc}\p{Cs}\ufffe\uffff]/gu;

function escapeText(text: string): string {
  return text.replace(FORBIDDEN, '\ufffd').replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}="${escapeText(String(value)).replaceAll('\n', '&#10;')}"`)
    .join(' ');
}

function totals(cases: readonly TestCase[]): Record<string, string | number> {
  return {
    tests: cases.length,
    failures: cases.filter(({ problem }) => problem?.kind === 'failure').length,
    errors: cases.filter(({ problem }) => problem?.kind === 'error').length,
    time: cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3),
  };
}

function formatCase({ file, name, seconds, problem, output }: TestCase): string[] {
  const lines = [`    <testcase ${attributes({ name, classname: file, file, time: seconds.toFixed(3) })}>`];
  if (problem) {
    const { kind, message, detail } = problem;
    lines.push(`      <${kind} ${attributes({ message })}>${escapeText(detail)}</${kind}>`);
  }
  if (output) lines.push(`      <system-out>${escapeText(output)}</system-out>`);
  return [...lines, '    </testcase>'];
}

/** A JUnit report, with a suite for each file. */
export function formatJunit(cases: readonly TestCase[]): string {
  const suites = [...new Set(cases.map(({ file }) => file))].flatMap((file) => {
    const own = cases.filter((each) => each.file === file);
    return [
      `  <testsuite ${attributes({ name: file, ...totals(own) })}>`,
      ...own.flatMap(formatCase),
      '  </testsuite>',
    ];
  });
  const root = `<testsuites ${attributes({ name: 'testkit', ...totals(cases) })}>`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', root, ...suites, '</testsuites>', ''].join('\n');
}
