import { toPlain } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';

/** A stage as its pipeline writes it. */
export interface OutlinedStage {
  readonly refId: string;
  readonly name: string;
  readonly type: string;
  /** What names it alone in `stubs` and `judgments`: its name, or else its refId. */
  readonly key: string;
  /** Its `stageEnabled`, as a template. */
  readonly condition: string | undefined;
  /** The expressions that it checks as preconditions, as templates. */
  readonly preconditions: readonly string[];
}

export interface OutlinedParameter {
  readonly name: string;
  /** Empty for free text. */
  readonly options: readonly string[];
  readonly default: string | undefined;
  readonly required: boolean;
}

/** The parts of a pipeline at which its runs can part ways. */
export interface Outline {
  readonly stages: readonly OutlinedStage[];
  readonly parameters: readonly OutlinedParameter[];
}

const mapsIn = (list: unknown): Values[] => (Array.isArray(list) ? list.filter(isValues) : []);

/** The values in a list of `{ value }`, as judgments and parameters have. */
export function optionsIn(list: unknown): string[] {
  return [...new Set(mapsIn(list).flatMap(({ value }) => (value == null ? [] : String(value))))];
}

function templateIn(holder: unknown): string | undefined {
  const text = isValues(holder) ? String(holder.expression ?? '').trim() : '';
  if (text === '') return undefined;
  return text.includes('${') ? text : `\${${text}}`;
}

function outlineStages(stages: readonly Values[]): OutlinedStage[] {
  const uses = new Map<unknown, number>();
  for (const word of stages.flatMap(({ name, type }) => [name, type])) uses.set(word, (uses.get(word) ?? 0) + 1);

  return stages.map((stage, index) => {
    const refId = String(stage.refId ?? index);
    const name = String(stage.name ?? stage.type);
    const { stageEnabled } = stage;
    const isConditional = isValues(stageEnabled) && String(stageEnabled.type).toLowerCase() === 'expression';
    return {
      refId,
      name,
      type: String(stage.type),
      key: uses.get(stage.name) === 1 && stage.name === name && !/\$\{|=/.test(name) ? name : refId,
      condition: isConditional ? templateIn(stageEnabled) : undefined,
      preconditions: mapsIn(stage.preconditions).flatMap(({ context }) => templateIn(context) ?? []),
    };
  });
}

export function outlineOf(pipeline: Values): Outline {
  const { stages, parameterConfig } = toPlain(pipeline) as Values;
  return {
    stages: outlineStages(mapsIn(stages)),
    parameters: mapsIn(parameterConfig).map((parameter) => ({
      name: String(parameter.name),
      // Deck leaves one empty option behind on a parameter that has none.
      options:
        parameter.hasOptions === false
          ? []
          : optionsIn(parameter.options).filter((option, _, all) => option !== '' || all.length > 1),
      default: parameter.default == null ? undefined : String(parameter.default),
      required: parameter.required === true,
    })),
  };
}
