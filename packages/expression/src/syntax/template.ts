import { limitFault, type Span, syntaxFault } from '../diagnostics/fault.ts';
import { LIMITS } from '../diagnostics/limits.ts';
import type { Node } from './nodes.ts';
import { parseExpression, parseToBrace } from './parser.ts';

/** One `${…}`. The span is that of the expression, without the braces and the space inside them. */
export interface Placeholder extends Span {
  readonly node: Node;
  /** Where its `}` stands. */
  readonly close: number;
}

export type TemplatePart = string | Placeholder;

/** Splits a text into what is literal and what is an expression. Throws a `Fault`. */
export function parseTemplate(text: string): TemplatePart[] {
  if (text.length > LIMITS.templateLength) {
    throw limitFault(`A text with expressions may have ${LIMITS.templateLength} characters at most`);
  }
  const parts: TemplatePart[] = [];
  let at = 0;
  let count = 0;
  while (at < text.length) {
    const open = text.charCodeAt(at) === 36 && text.charCodeAt(at + 1) === 123 ? at : text.indexOf('${', at);
    if (open === -1) break;
    if (open > at) parts.push(text.slice(at, open));
    const part = quickPlaceholder(text, open) ?? placeholder(text, open, closingBrace(text, open));
    if (open === 0 && part.close === text.length - 1) return [part];
    if (++count > LIMITS.placeholders) throw limitFault(`A text may hold ${LIMITS.placeholders} expressions at most`);
    parts.push(part);
    at = part.close + 1;
  }
  if (at < text.length) parts.push(text.slice(at));
  return parts;
}

/** Spring looks for the `}` before it parses. That decides only which fault it finds, so one pass does for the rest. */
function quickPlaceholder(text: string, open: number): Placeholder | undefined {
  try {
    return parseToBrace(text, open + 2);
  } catch {
    return undefined;
  }
}

/** Parses what lies between the `${` at `open` and the `}` at `close`. */
function placeholder(text: string, open: number, close: number): Placeholder {
  let start = open + 2;
  let end = close;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  if (start === end) {
    throw syntaxFault('ParseException', 'There is no expression between ${ and }', { start: open, end: close + 1 });
  }
  if (end - start > LIMITS.expressionLength) {
    const message = `An expression may have ${LIMITS.expressionLength} characters at most, and this has ${end - start}`;
    throw syntaxFault('EL1079E', message, { start: open, end: start });
  }
  return { node: parseExpression(text, start, end), start, end, close };
}

/** Finds the `}` that closes the `${` at `open`, looking past quotes and balanced brackets. */
function closingBrace(text: string, open: number): number {
  const unclosed: number[] = [];
  for (let at = open + 2; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 40 || code === 91 || code === 123) {
      unclosed.push(at);
    } else if (code === 41 || code === 93 || code === 125) {
      const opener = unclosed.pop();
      if (opener === undefined && code === 125) return at;
      if (opener === undefined) throw unbalanced(`Nothing opens this '${text[at]}'`, at);
      if (text.charCodeAt(opener) !== (code === 41 ? 40 : code - 2)) {
        throw unbalanced(`Nothing closes this '${text[opener]}'`, opener);
      }
    } else if (code === 39 || code === 34) {
      const close = text.indexOf(code === 39 ? "'" : '"', at + 1);
      if (close === -1) throw unbalanced('This text has no closing quote', at);
      at = close;
    }
  }
  const opener = unclosed.pop();
  if (opener !== undefined) throw unbalanced(`Nothing closes this '${text[opener]}'`, opener);
  throw unbalanced("No '}' closes this '${'", open);
}

function unbalanced(message: string, at: number): unknown {
  return syntaxFault('ParseException', message, { start: at, end: at + 1 });
}
