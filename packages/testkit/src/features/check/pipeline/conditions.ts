import { type Reference, references } from '@org/expression';
import type { Outline, OutlinedParameter } from './outline.ts';

const LITERAL = String.raw`'((?:[^']|'')*)'`;
const COMPARED_AFTER = new RegExp(String.raw`^\s*(?:[=!]=|eq|ne|\??\.(?:equals\w*|contains|\w+With)\()\s*${LITERAL}`);
const COMPARED_BEFORE = new RegExp(String.raw`${LITERAL}\s*(?:[=!]=|eq|ne|\.equals\w*\()\s*$`);

function mentionsOf({ stages }: Outline, name: string): { before: string; after: string }[] {
  const conditions = stages.flatMap((stage) => [stage.condition ?? [], stage.preconditions].flat());
  return conditions.flatMap((text) =>
    references(text)
      .filter((reference) => reference.kind === 'parameter' && reference.name === name)
      .map(({ start, end }) => ({ before: text.slice(0, start), after: text.slice(end) })),
  );
}

/** Whether a condition or precondition reads the parameter. */
export function steers(outline: Outline, { name }: OutlinedParameter): boolean {
  return mentionsOf(outline, name).length > 0;
}

/** A parameter's options. For free text, the values that conditions compare it with, so that their stages are tried. */
export function valuesToTry(outline: Outline, parameter: OutlinedParameter): string[] {
  if (parameter.options.length > 0) return [...parameter.options];
  const mentions = mentionsOf(outline, parameter.name);
  const compared = mentions.flatMap(({ before, after }) => {
    const literal =
      COMPARED_AFTER.exec(after.replaceAll('"', "'")) ?? COMPARED_BEFORE.exec(before.replaceAll('"', "'"));
    return literal?.[1]?.replaceAll("''", "'") ?? [];
  });
  const isSwitch = mentions.length > 0 && /^(true|false)$/.test(parameter.default ?? '');
  return [...new Set([...compared, ...(isSwitch ? ['true', 'false'] : [])])];
}

function describeInput({ kind, name, path, via = '' }: Reference): string | undefined {
  if (kind === 'stage' || kind === 'stageRefId') return /^judge?ment$/.test(via) ? undefined : `the stage "${name}"`;
  const written = [name, ...path].join('.');
  const isParameter = /^((execution\.)?trigger\.)?parameters\b/.test(written);
  return kind === 'name' && !isParameter ? written : undefined;
}

/** What a condition reads other than parameters and judgments. */
export function otherInputsOf(condition: string): string[] {
  return [...new Set(references(condition).flatMap((reference) => describeInput(reference) ?? []))];
}
