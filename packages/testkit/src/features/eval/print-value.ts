import {
  compile,
  explain,
  type Failure,
  formatFailure,
  type JsonValue,
  type Scope,
  stringifyJson,
  transformAsync,
} from '@org/expression';
import { print, printAside } from '../../terminal/output.ts';
import { type Colors, colorsFor, printable, printableLines, shorten } from '../../terminal/text.ts';

type Explanation = Awaited<ReturnType<typeof explain>>;

const MAX_SOURCE_WIDTH = 60;
const MAX_VALUE_WIDTH = 70;

function printResult(result: JsonValue): void {
  if (typeof result === 'string') print(printableLines(result).join('\n'));
  else print(printableLines(stringifyJson(result, { indent: 2 })).join('\n'));
}

function printFailure(failure: Failure): void {
  const { red, yellow, bold } = colorsFor(process.stderr);
  const label = failure.level === 'ERROR' ? red('error:') : yellow('unresolved:');
  printAside(`${bold(label)} ${printableLines(formatFailure(failure)).join('\n')}`);
}

function formatSteps({ steps, notes }: Explanation, { dim, red, yellow }: Colors): string[] {
  const sources = steps.map(({ source, depth }) => '  '.repeat(depth) + printable(shorten(source, MAX_SOURCE_WIDTH)));
  const width = sources.reduce((widest, source) => Math.max(widest, source.length), 0);
  const lines = steps.map(({ value, type, origin, times }, index) => {
    const source = (sources[index] ?? '').padEnd(width);
    if (value === undefined) return `${source}  ${red('failed')}`;
    const facts = [type, origin && `from ${origin}`, times > 1 && `the last of ${times}`].filter(Boolean).join(', ');
    return `${source}  ${printable(shorten(stringifyJson(value), MAX_VALUE_WIDTH))}  ${dim(printable(facts))}`;
  });
  return [...lines, ...notes.map(({ message }) => `${yellow('note:')} ${printable(message)}`)];
}

/** Evaluates a text and prints its value. Returns whether every expression in it gave a value. */
export async function evaluateAndPrint(
  text: string,
  scope: Scope,
  options: { json?: boolean; explain?: boolean },
): Promise<boolean> {
  const explanation = options.explain ? await explain(text, scope) : undefined;
  if (explanation) {
    const lines = formatSteps(explanation, colorsFor(options.json ? process.stderr : process.stdout));
    (options.json ? printAside : print)([...lines, ''].join('\n'));
  }
  if (options.json) {
    const { result, summary } = await transformAsync({ expression: text }, scope);
    print(stringifyJson({ result: result.expression, ...(summary && { detail: summary }) }));
    return summary === undefined;
  }
  const { result, failures } = explanation ?? (await compile(text).evaluateAsync(scope));
  if (failures.length === 0 || result !== text) printResult(result);
  failures.forEach(printFailure);
  return failures.length === 0;
}
