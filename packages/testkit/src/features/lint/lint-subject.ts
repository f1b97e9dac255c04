import { analyse, type Analysis, type Rule } from './analysis.ts';
import type { Finding, Flaw } from './finding.ts';
import { RULES } from './rule-list.ts';
import { checkDeclarations } from './rules/declarations.ts';
import { checkExpressions } from './rules/expressions.ts';
import { checkJudgments } from './rules/judgments.ts';
import { checkRefIds } from './rules/ref-ids.ts';
import { checkSettings } from './rules/settings.ts';
import { checkStageInputs } from './rules/stage-inputs.ts';
import { checkStageReferences } from './rules/stage-references.ts';
import type { Extensions, Subject } from './subject.ts';

const CHECKS: readonly Rule[] = [
  checkRefIds,
  checkSettings,
  checkExpressions,
  checkStageReferences,
  checkJudgments,
  checkDeclarations,
  checkStageInputs,
];

const DIRECTIVE = /\btestkit-disable[ \t]+([\w-]+(?:[ \t]*,[ \t]*[\w-]+)*)/g;

/** A file's comments are lost once Deck saves it, so rules are turned off in the fields that Deck keeps. */
function isTurnedOff({ pipeline, stages }: Analysis, { rule, path: [root, index] }: Flaw): boolean {
  const comments = root === 'stages' ? stages[Number(index)]?.comments : undefined;
  const directives = [pipeline.description, comments].join('\n').matchAll(DIRECTIVE);
  return [...directives].some(([, rules = '']) => rules.split(/[\s,]+/).includes(rule));
}

/** What the rules find in one pipeline, but for those that it turns off. */
export function lintSubject(subject: Subject, extensions: Extensions): Finding[] {
  const analysis = analyse(subject, extensions);
  return CHECKS.flatMap((check) => [...check(analysis)])
    .filter((flaw) => !isTurnedOff(analysis, flaw))
    .map(({ rule, path, message, severity = RULES[rule].severity }) => ({
      ...subject.locate(path),
      rule,
      severity,
      message,
    }));
}
