import type { Values } from '@org/stage-kit';
import { didYouMean } from '@org/stage-kit/runtime';
import { judgmentOptions, toJudgment } from './judgments.ts';
import { type Judgment, keysFor, type Named, type StubTables } from './stub-tables.ts';

/** The names of the stages that a `deploy`, a `bake` or a check of preconditions adds as it runs, by its type. */
const PART_NAMES = new Map([
  ['deploy', /^Deploy in /],
  ['bake', /^Bake in /],
  ['checkPreconditions', /^Check precondition \(\w+\)$/],
]);

interface KnownStage extends Named {
  readonly context: Values;
}

export interface Mistake {
  readonly path: string[];
  readonly message: string;
}

function suggest(key: string, stages: readonly KnownStage[]): string {
  const names = [...new Set(stages.map(({ name }) => name))];
  const listed =
    names.length > 0 && names.length <= 10 ? ` There are: ${names.map((name) => `"${name}"`).join(', ')}.` : '';
  return didYouMean(key, [...names, ...stages.flatMap(({ type }) => type ?? [])]) || listed;
}

function checkStub(key: string, stages: readonly KnownStage[]): Mistake[] {
  if (stages.some((stage) => keysFor(stage).includes(key) || PART_NAMES.get(stage.type ?? '')?.test(key))) return [];
  return [{ path: ['stubs', key], message: `No stage has the name, refId or type "${key}".${suggest(key, stages)}` }];
}

function checkAnswer(answer: Judgment | string, stage: KnownStage, path: string[]): Mistake[] {
  const options = judgmentOptions(stage.context);
  const { input } = toJudgment(answer, options);
  // What an expression will offer is not known yet.
  const isOpen = typeof stage.context.judgmentInputs === 'string' || options.some((option) => option.includes('${'));
  if (input === undefined || isOpen || options.includes(input)) return [];
  const offered =
    options.length === 0
      ? 'It has none: write continue or stop.'
      : `It has ${options.map((option) => `"${option}"`).join(', ')}.`;
  const message = `"${input}" is not an option of "${stage.name}". ${offered}`;
  return [{ path: typeof answer === 'string' ? path : [...path, 'input'], message }];
}

function checkJudgment(
  key: string,
  given: Judgment | string | readonly (Judgment | string)[],
  stages: readonly KnownStage[],
): Mistake[] {
  const path = ['judgments', key];
  const judgments = stages.filter(({ type, context }) => (context.alias ?? type) === 'manualJudgment');
  const named = judgments.filter((stage) => keysFor(stage).includes(key));
  if (named.length === 0) return [{ path, message: `There is no manual judgment "${key}".${suggest(key, judgments)}` }];
  return [given].flat().flatMap((answer, index) => {
    return named.flatMap((stage) => checkAnswer(answer, stage, Array.isArray(given) ? [...path, String(index)] : path));
  });
}

/** Finds the keys that name no stage, and the answers that are not among the options. */
export function checkStubTables({ stubs = {}, judgments = {} }: StubTables, stages: readonly KnownStage[]): Mistake[] {
  return [
    ...Object.keys(stubs).flatMap((key) => checkStub(key, stages)),
    ...Object.entries(judgments).flatMap(([key, given]) => checkJudgment(key, given, stages)),
  ];
}
