import type { Span } from '../diagnostics/fault.ts';

const EXECUTION_ARGUMENT = ' #root.execution, ';
const ALIAS = 'deployedServerGroups';

/** A text as Orca parses it, with what was put in. */
export interface Rewritten {
  readonly text: string;
  /** What was put in, from left to right. */
  readonly insertions: readonly Span[];
}

const MAY_CHANGE = /#[a-zA-Z]+\(|deployedServerGroups/;
const NONE: readonly Span[] = [];

/**
 * Orca hands the execution to a helper by editing the text: `#stage(` becomes `#stage( #root.execution, `, and
 * `deployedServerGroups` a call. It does so inside quotes and outside `${…}` too, and misses `#stage (`.
 */
export function rewrite(source: string, takesExecution: ReadonlySet<string>): Rewritten {
  if (!MAY_CHANGE.test(source)) return { text: source, insertions: NONE };
  const hasAlias = source.includes(ALIAS) && !source.includes(`#${ALIAS}(`);
  const additions = executionArguments(source, takesExecution);
  for (let at = hasAlias ? source.indexOf(ALIAS) : -1; at !== -1; at = source.indexOf(ALIAS, at + ALIAS.length)) {
    additions.push([at, '#'], [at + ALIAS.length, '( #root.execution)']);
  }
  if (additions.length === 0) return { text: source, insertions: NONE };
  const insertions: Span[] = [];
  let text = '';
  let copied = 0;
  for (const [at, addition] of additions.sort(([a], [b]) => a - b)) {
    text += source.slice(copied, at) + addition;
    insertions.push({ start: text.length - addition.length, end: text.length });
    copied = at;
  }
  return { text: text + source.slice(copied), insertions };
}

function executionArguments(source: string, takesExecution: ReadonlySet<string>): [at: number, addition: string][] {
  const additions: [number, string][] = [];
  let missing: Map<string, boolean> | undefined;
  for (let hash = source.indexOf('#'); hash !== -1; hash = source.indexOf('#', hash + 1)) {
    const end = endOfName(source, hash + 1);
    const name = source.charCodeAt(end) === 40 ? source.slice(hash + 1, end) : '';
    if (name === '' || !takesExecution.has(name)) continue;
    // One call that has the argument already makes Orca leave all calls of that function alone.
    if (!(missing ??= new Map()).has(name)) missing.set(name, !source.includes(`#${name}(${EXECUTION_ARGUMENT}`));
    if (missing.get(name)) additions.push([end + 1, EXECUTION_ARGUMENT]);
  }
  return additions;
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

function endOfName(text: string, start: number): number {
  let at = start;
  while ((text.charCodeAt(at) | 32) >= 97 && (text.charCodeAt(at) | 32) <= 122) at++;
  return at;
}
