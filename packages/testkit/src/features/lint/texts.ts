import { isValues } from '@org/core/basics';
import { references } from '@org/expression';
import type { Values } from '@org/stage-kit';
import type { Path } from './finding.ts';
import { mapsIn } from './subject.ts';

export type Reference = ReturnType<typeof references>[number];

/** A text with `${…}` that Orca evaluates. */
export interface ExpressionText {
  readonly path: Path;
  /** The index of its stage, if it is in one. */
  readonly stage: number | undefined;
  readonly text: string;
  readonly references: readonly Reference[];
}

/** Orca puts `${…}` around a condition that has none. */
function isCondition(path: Path): boolean {
  return /^stages\.\d+\.(stageEnabled|preconditions\.\d+\.context)\.expression$/.test(path.join('.'));
}

function collect(value: unknown, path: Path, stage: number | undefined, texts: ExpressionText[]): void {
  if (typeof value === 'string') {
    const isBare = path.at(-1) === 'expression' && !value.includes('${') && value.trim() !== '' && isCondition(path);
    const text = isBare ? `\${${value}}` : value;
    if (text.includes('${')) texts.push({ path, stage, text, references: references(text) });
  } else if (Array.isArray(value)) {
    value.forEach((item, index) => collect(item, [...path, index], stage, texts));
  } else if (isValues(value)) {
    for (const [key, item] of Object.entries(value)) {
      const below = [...path, key];
      if (key.includes('${')) collect(key, below, stage, texts);
      collect(item, below, stage, texts);
    }
  }
}

function evaluatedPart(stage: Values): Values {
  const { manifests: _manifests, ...rest } = stage;
  return stage.type === 'deployManifest' && String(stage.skipExpressionEvaluation) === 'true' ? rest : stage;
}

/** Every text of a pipeline that holds an expression, keys included. */
export function findTexts({ stages, ...settings }: Values): ExpressionText[] {
  const texts: ExpressionText[] = [];
  collect(settings, [], undefined, texts);
  mapsIn(stages).forEach((stage, index) => collect(evaluatedPart(stage), ['stages', index], index, texts));
  return texts;
}
