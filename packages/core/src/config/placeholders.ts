import { UsageError } from '../errors.ts';

type Variables = Readonly<Record<string, string | undefined>>;

function closingBrace(text: string, start: number): number {
  for (let index = start, depth = 0; index < text.length; index++) {
    if (text[index] === '{') depth++;
    if (text[index] === '}' && --depth === 0) return index;
  }
  return -1;
}

function valueOf(placeholder: string, variables: Variables): string {
  const colon = placeholder.indexOf(':');
  const name = (colon < 0 ? placeholder : placeholder.slice(0, colon)).trim();
  const spellings = [name, name.toUpperCase().replace(/[.-]/g, '_')];
  const value = spellings.map((each) => variables[each]).find((each) => typeof each === 'string');
  if (value !== undefined) return value;
  if (colon >= 0) return fillPlaceholders(placeholder.slice(colon + 1), variables);
  throw new UsageError(`the variable ${name} is not set. Set it, or give a default: \${${name}:default}`);
}

/** Replaces each of Spring's placeholders, by what stands between its braces. `\${` stands for a plain `${`. */
export function replacePlaceholders(text: string, replace: (placeholder: string) => string): string {
  let filled = '';
  let from = 0;
  for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', from)) {
    if (text[start - 1] === '\\') {
      filled += `${text.slice(from, start - 1)}\${`;
      from = start + 2;
      continue;
    }
    const end = closingBrace(text, start);
    if (end < 0) break;
    filled += text.slice(from, start) + replace(text.slice(start + 2, end));
    from = end + 1;
  }
  return filled + text.slice(from);
}

/** Fills in `${NAME}` and `${NAME:default}`. */
export function fillPlaceholders(text: string, variables: Variables): string {
  return replacePlaceholders(text, (placeholder) => valueOf(placeholder, variables));
}
