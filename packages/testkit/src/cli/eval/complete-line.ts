import type { CompleterResult } from 'node:readline';
import { complete, type Scope } from '@org/expression';
import { printable } from '../terminal-text.ts';

const COMMANDS = [':stage ', ':explain ', ':help', ':quit'];

function startingWith(typed: string, candidates: readonly string[]): CompleterResult {
  // What readline inserts is echoed as it is, so a key with control characters is not offered.
  return [[...new Set(candidates)].filter((each) => each.startsWith(typed) && printable(each) === each), typed];
}

/** What Tab offers for the text before the cursor: the candidates, and the text that they would replace. */
export function completeLine(line: string, scope: Scope, stageNames: readonly string[]): CompleterResult {
  if (/^:\w*$/.test(line)) return startingWith(line, COMMANDS);
  if (line.startsWith(':stage ')) return startingWith(line.slice(':stage '.length), stageNames);
  const typed = line.replace(/^:explain /, '');
  const text = typed.includes('${') ? typed : `\${${typed}`;
  const { start, items } = complete(text, text.length, scope);
  return startingWith(
    text.slice(start),
    items.map(({ insert }) => insert),
  );
}
