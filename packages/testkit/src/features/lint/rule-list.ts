/** An `error` breaks in Spinnaker. A `warning` may be meant, or depends on what only a run can show. */
export type Severity = 'error' | 'warning';

const error = (finds: string): { severity: Severity; finds: string } => ({ severity: 'error', finds });
const warning = (finds: string): { severity: Severity; finds: string } => ({ severity: 'warning', finds });

/** Every rule, with what it finds. */
export const RULES = {
  'missing-type': error('A stage with no type'),
  'misspelt-type': warning("A type one or two letters from Spinnaker's or a plugin's"),
  'missing-field': error('A stage that lacks a required field'),
  'invalid-field': error('A field with the wrong type or value'),
  'unknown-artifact': error('An artifact id that neither the pipeline nor an upstream stage declares'),
  'artifact-account': error('An artifact with no account to download it'),
  'unused-artifact': error('A required artifact that no manifest refers to'),
  'missing-ref-id': warning('A stage with no refId, in a pipeline of several'),
  'duplicate-ref-id': error('A refId that two stages share'),
  'broken-ref-id': error('A requisite refId that no stage has'),
  'cyclic-ref-id': error('Stages that wait for each other'),
  'expression-syntax': error('An expression that cannot be parsed'),
  'unknown-function': error('A call of a function that neither Orca nor a loaded plugin has'),
  'argument-count': error('A call of a function with too many or too few arguments'),
  'refused-class': error('A class that Orca does not allow'),
  'refused-method': error('A method that Orca does not allow'),
  'shell-variable': warning("A shell's variable, which Orca takes for an expression"),
  'text-comparison': warning('A parameter, which is text, compared with a number or a boolean'),
  'unknown-stage': error('A helper or a precondition that names a stage which the pipeline lacks'),
  'ambiguous-stage': warning('A helper that names a stage whose name several share'),
  'stage-not-upstream': warning('A helper that names a stage which may not have ended yet'),
  'judgment-option': error('A judgment compared with a value that is not one of its options'),
  'undeclared-parameter': warning('A parameter that the pipeline does not declare'),
  'undeclared-variable': error('A template variable that the template does not declare'),
  'template-config': error('A config that its template refuses'),
  'ignored-config': warning("A part of a template's config that Orca drops in silence"),
  'timeout-as-text': warning('A stageTimeoutMs written as text, which Orca ignores'),
  'stage-input': error("A custom stage's settings that its input schema refuses"),
  'webhook-route': warning('A custom stage that needs what a webhook cannot do'),
};

export type RuleName = keyof typeof RULES;

export function isRuleName(name: string): name is RuleName {
  return Object.hasOwn(RULES, name);
}
