import { didYouMean } from '@org/core/basics';
import { judgmentOptions } from '../../../runtime/stubs/judgments.ts';
import type { Analysis, Reference } from '../analysis.ts';
import type { Flaw } from '../finding.ts';
import { candidatesOf, isJudgment } from './stage-references.ts';

const LITERAL = String.raw`('(?:[^']|'')*'|"(?:[^"]|"")*")`;
const EQUALITY = String.raw`\s*(?:[=!]=|\b(?:eq|ne)\b)\s*`;
const KEYS = String.raw`(?:\??\.(?:context|judgmentInput|toString\(\))|\[\s*['"]\w+['"]\s*\])*`;
const COMPARED_AFTER = new RegExp(
  String.raw`^${KEYS}(?:${EQUALITY}${LITERAL}(?!\s*[+.[])|\??\.equals\(\s*${LITERAL}\s*\))`,
);
const COMPARED_BEFORE = new RegExp(String.raw`(?:[{(?:&|!]|\b(?:and|or))\s*${LITERAL}(?:${EQUALITY}|\.equals\(\s*)$`);
const GOES_ON = new RegExp(String.raw`^${KEYS}\s*(?:[)}?:&|]|(?:and|or)\b)`);
const MAX_LOOK_BACK = 300;

/** The literal text that a reference is compared with, if nothing else is done to either side. */
function comparedWith(text: string, { start, end }: Reference): string | undefined {
  // A reference spans only the stage's name, within its call.
  const before = text.slice(Math.max(0, start - MAX_LOOK_BACK), start).replace(/#\w+\s*\(\s*$/, '');
  const after = text.slice(end).replace(/^\s*\)/, '');
  const ahead = /\+\s*$/.test(before) ? null : COMPARED_AFTER.exec(after);
  const literal = ahead?.[1] ?? ahead?.[2] ?? (GOES_ON.test(after) ? COMPARED_BEFORE.exec(before)?.[1] : undefined);
  const mark = literal?.charAt(0) ?? '';
  return literal?.slice(1, -1).replaceAll(mark + mark, mark);
}

function readsJudgment(reference: Reference): boolean {
  return isJudgment(reference) || (reference.kind !== 'name' && reference.path.join('.') === 'context.judgmentInput');
}

export function* checkJudgments(analysis: Analysis): Iterable<Flaw> {
  for (const { text, path, references } of analysis.texts) {
    for (const reference of references.filter(readsJudgment)) {
      const stage = analysis.stages[candidatesOf(analysis, reference)[0] ?? -1];
      const value = comparedWith(text, reference);
      if (stage?.type !== 'manualJudgment' || !value || JSON.stringify(stage.judgmentInputs ?? []).includes('${'))
        continue;
      const options = judgmentOptions(stage);
      if (options.includes(value)) continue;
      const listed = options.length === 0 ? 'It has no options.' : `Its options are "${options.join('", "')}".`;
      const message = `The judgment "${String(stage.name)}" is never "${value}". ${listed}${didYouMean(value, options)}`;
      yield { rule: 'judgment-option', path, message };
    }
  }
}
