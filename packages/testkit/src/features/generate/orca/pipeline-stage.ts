import type { Stage, Values } from '@org/stage-kit';
import { formText, publicFields } from '../form-fields.ts';

/** The stage as a pipeline holds it: with its defaults, and an empty text for each parameter that must be filled in. */
export function pipelineStage(stage: Stage, stageTimeoutMs: number): Values {
  const parameters = publicFields(stage.input)
    .map((field) => [field.name, field.required ? '' : formText(field.default)])
    .filter(([, text]) => text !== undefined);
  return {
    type: stage.type,
    // Orca has no stage of this type, and finds the webhook stage by the alias.
    alias: 'preconfiguredWebhook',
    name: stage.label ?? stage.type,
    refId: '1',
    requisiteStageRefIds: [],
    parameterValues: Object.fromEntries(parameters),
    stageTimeoutMs,
  };
}
