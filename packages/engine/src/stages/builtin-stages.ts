import type { Stage } from '@org/core';
import type { BuiltinStage } from '../ports/builtin-stage.ts';
import { checkPreconditionsStage } from './check-preconditions.ts';
import { childPipelineStage, type FindPipeline } from './child-pipeline.ts';
import { evaluateVariablesStage } from './evaluate-variables.ts';
import { executionWindowStage } from './execution-window.ts';
import { manualJudgmentStage } from './manual-judgment.ts';
import { waitStage, waitUntilStage } from './wait.ts';
import { readWebhookSettings, type WebhookSettings } from './webhook/webhook-settings.ts';
import { webhookStages } from './webhook/webhook-stages.ts';

export interface BuiltinOptions {
  /** The zone of execution windows: America/Los_Angeles by default, as in Orca. */
  readonly timeZone?: string;
  /** From {@link readWebhookSettings}. */
  readonly webhooks?: WebhookSettings;
  /** Finds the pipeline that a `pipeline` stage names. */
  readonly children?: FindPipeline;
}

/** Orca's own stages by type, for the `builtins` of an engine. */
export function builtinStages(options: BuiltinOptions = {}): Map<string, Stage> {
  const { timeZone = 'America/Los_Angeles', webhooks = readWebhookSettings({}), children = () => undefined } = options;
  const stages: BuiltinStage[] = [
    ...webhookStages(webhooks),
    { builtin: true, type: 'noop' },
    waitStage,
    waitUntilStage,
    manualJudgmentStage,
    checkPreconditionsStage,
    evaluateVariablesStage,
    executionWindowStage(timeZone),
    childPipelineStage(children),
  ];
  return new Map(stages.map((stage) => [stage.type, stage]));
}
