import { type BuiltinStage, builtinStages, engineOf, type Interceptor, readWebhookSettings } from '@org/engine';
import { toPlain } from '@org/expression';
import type { Stage, TaskResult, Values } from '@org/stage-kit';
import { describeFields } from '@org/stage-kit/runtime';
import { formText } from '../../runtime/webhook-route/form-fields.ts';
import { stageTimeout } from '../../runtime/webhook-route/stage-timeout.ts';
import { webhookEntry } from '../../runtime/webhook-route/webhook-entry.ts';
import type { LoopbackHost } from './loopback-host.ts';

export const ALIAS = 'preconfiguredWebhook';

/** Orca's task names only the status of a refused start. The reason is in the host's reply. */
export const tellRefusals: Interceptor = async (call, next) => {
  if (call.task !== 'createWebhook') return next();
  const result = (await next()) as TaskResult | undefined;
  const reason = (result?.context?.webhook as { body?: { error?: unknown } } | undefined)?.body?.error;
  return typeof reason === 'string' && result?.message ? { ...result, message: `${result.message} ${reason}` } : result;
};

/** What the pasted stage would hold, for a stage that is written with its settings in its context. */
function asPasted(stage: Stage, stages: readonly Stage[], context: Values): Values {
  const settings = toPlain(context) as Values;
  const names = describeFields(stage.input).map(({ name }) => name);
  // With no schema there is no form, and nothing that would convert text back.
  const parameters =
    stage.input === undefined ? Object.entries(settings) : names.map((name) => [name, formText(settings[name])]);
  return {
    alias: ALIAS,
    parameterValues: Object.fromEntries(parameters.filter(([, value]) => value !== undefined)),
    stageTimeoutMs: settings.stageTimeoutMs ?? stageTimeout(stage, stages).millis,
  };
}

/** For each stage type, Orca's webhook stage as `testkit generate` configures it. */
export function webhooksFor(stages: readonly Stage[], { url, token }: LoopbackHost): Map<string, BuiltinStage> {
  const preconfigured = stages.map((stage) => ({
    ...webhookEntry(stage, { hostUrl: url }),
    sensitiveHeaders: { Authorization: [`Bearer ${token}`] },
  }));
  const webhooks = readWebhookSettings({ webhook: { preconfigured } });
  const webhook = builtinStages({ webhooks }).get(ALIAS) as BuiltinStage;

  function webhookFor(stage: Stage): BuiltinStage {
    return {
      ...webhook,
      prepareContext(call) {
        const { context } = engineOf(call);
        return { ...(context.alias !== ALIAS && asPasted(stage, stages, context)), ...webhook.prepareContext?.(call) };
      },
    };
  }
  return new Map(stages.map((stage) => [stage.type, webhookFor(stage)]));
}
