import type { Scenario } from '../../../scenarios/scenario.ts';
import type { Outline, OutlinedStage } from './outline.ts';

/** One way in which a path leaves the scenario that it starts from. */
export type Choice =
  | { readonly kind: 'parameter'; readonly name: string; readonly value: string }
  /** With no option, the judgment just continues. */
  | { readonly kind: 'continue'; readonly stage: OutlinedStage; readonly option?: string }
  | { readonly kind: 'stop' | 'fail'; readonly stage: OutlinedStage };

export const isFailure = ({ kind }: Choice): boolean => kind === 'stop' || kind === 'fail';

/** It passes for text and for a number. */
const ANY_VALUE = '1';

/** These choices, after a value for each required parameter that lacks one: nobody could start the pipeline so. */
export function withRequired({ parameters }: Outline, start: Scenario, choices: readonly Choice[]): Choice[] {
  const given = applyChoices(start, choices);
  const missing = parameters.filter(({ name, required, default: preset }) => {
    return required && !preset && (given.parameters?.[name] ?? given.trigger?.parameters?.[name]) === undefined;
  });
  const filled = missing.map(({ name, options }): Choice => ({
    kind: 'parameter',
    name,
    value: options[0] ?? ANY_VALUE,
  }));
  return [...filled, ...choices];
}

function applyChoice(scenario: Scenario, choice: Choice): Scenario {
  if (choice.kind === 'parameter') {
    return { ...scenario, parameters: { ...scenario.parameters, [choice.name]: choice.value } };
  }
  const { key } = choice.stage;
  if (choice.kind === 'fail') return { ...scenario, stubs: { ...scenario.stubs, [key]: { status: 'TERMINAL' } } };
  const answer = choice.kind === 'continue' ? (choice.option ?? 'continue') : { decision: 'stop' as const };
  return { ...scenario, judgments: { ...scenario.judgments, [key]: answer } };
}

/** The scenario that takes these choices. What was expected of the original no longer holds. */
export function applyChoices(scenario: Scenario, choices: readonly Choice[]): Scenario {
  return choices.reduce(applyChoice, { ...scenario, expect: undefined });
}

/** A choice as a sentence of a story. */
export function tellChoice(choice: Choice): string {
  if (choice.kind === 'parameter') return `The parameter "${choice.name}" is ${JSON.stringify(choice.value)}.`;
  const stage = `"${choice.stage.name}"`;
  if (choice.kind !== 'continue') return choice.kind === 'stop' ? `Someone stops ${stage}.` : `${stage} fails.`;
  return choice.option === undefined
    ? `Someone lets ${stage} continue.`
    : `Someone answers ${stage} with ${JSON.stringify(choice.option)}.`;
}

/** A choice as arguments of `testkit run`. */
export function flagsOf(choice: Choice): string[] {
  if (choice.kind === 'parameter') return ['--param', `${choice.name}=${choice.value}`];
  if (choice.kind === 'continue') return ['--judge', `${choice.stage.key}=${choice.option ?? 'continue'}`];
  return [choice.kind === 'stop' ? '--reject' : '--fail', choice.stage.key];
}
