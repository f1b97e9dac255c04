import type { Span } from '../diagnostics/fault.ts';

const EXECUTION_ARGUMENT = ' #root.execution, ';
const ALIAS = 'deployedServerGroups';

/** A text as Orca parses it, with what was put in. */
export interface Rewritten {
  readonly text: string;
  /** The insertions in the order they were made, each as a span of the text as it then was. */
  readonly insertions: readonly Span[];
}

const NONE: readonly Span[] = [];

/**
 * Orca hands the execution to a helper by editing the text: `#stage(` becomes `#stage( #root.execution, `, and
 * `deployedServerGroups` a call. It does so inside quotes and outside `${…}` too, and misses `#stage (`.
 */
export function rewrite(source: string, takesExecution: ReadonlySet<string>): Rewritten {
  let text = source;
  let insertions: Span[] | undefined;
  for (let hash = text.indexOf('#'); hash !== -1; hash = text.indexOf('#', hash + 1)) {
    const end = endOfName(text, hash + 1);
    const name = text.charCodeAt(end) === 40 ? text.slice(hash + 1, end) : '';
    if (!takesExecution.has(name) || source.includes(`#${name}(${EXECUTION_ARGUMENT}`)) continue;
    text = insert(text, end + 1, EXECUTION_ARGUMENT, (insertions ??= []));
  }
  if (text.includes(ALIAS) && !text.includes(`#${ALIAS}(${EXECUTION_ARGUMENT}`)) {
    for (let at = text.indexOf(ALIAS); at !== -1; at = text.indexOf(ALIAS, at + ALIAS.length)) {
      text = insert(text, at + ALIAS.length, '( #root.execution)', (insertions ??= []));
      text = insert(text, at, '#', insertions);
    }
  }
  return { text, insertions: insertions ?? NONE };
}

/** Where a span of the rewritten text lies in the text that the user wrote. It is empty for what was put in. */
export function sourceSpan({ insertions }: Rewritten, span: Span): Span {
  let { start, end } = span;
  for (const insertion of insertions.toReversed()) {
    start = withoutInsertion(start, insertion);
    end = withoutInsertion(end, insertion);
  }
  return { start, end };
}

function withoutInsertion(offset: number, { start, end }: Span): number {
  return offset <= start ? offset : Math.max(start, offset - (end - start));
}

function insert(text: string, at: number, addition: string, insertions: Span[]): string {
  insertions.push({ start: at, end: at + addition.length });
  return text.slice(0, at) + addition + text.slice(at);
}

function endOfName(text: string, start: number): number {
  let at = start;
  while ((text.charCodeAt(at) | 32) >= 97 && (text.charCodeAt(at) | 32) <= 122) at++;
  return at;
}
