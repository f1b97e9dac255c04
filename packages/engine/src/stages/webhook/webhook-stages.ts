import { StageKitError, type StageView, UsageError, type Values } from '@org/core';
import { didYouMean, isSecretName } from '@org/core/runtime';
import { type BuiltinStage, engineOf } from '../../ports/builtin-stage.ts';
import { artifactTasks } from '../produced-artifacts.ts';
import { readFlag, readInteger, readMap, readText } from '../settings.ts';
import { waitTask } from '../wait.ts';
import { createWebhookTask } from './create-webhook.ts';
import { warnOfDefaultRestrictions } from './exchange.ts';
import { cancelWebhook, monitorWebhookTask } from './monitor-webhook.ts';
import { readWebhookContext } from './webhook-context.ts';
import type { WebhookSettings } from './webhook-settings.ts';

const ALIAS = 'preconfiguredWebhook';

/** The wait before the first poll is the task of a `wait` stage, which reads `waitTime`. */
function waitTimeFor(context: Values): Values {
  const seconds = readInteger(context, 'waitBeforeMonitor') ?? 0;
  return seconds > 0 && readFlag(context, 'waitForCompletion') && context.waitTime == null ? { waitTime: seconds } : {};
}

/** This runs even where the stage is then stubbed for lack of a mock. */
function prepare(view: StageView, settings: WebhookSettings, configured: Values = {}): Values {
  const engine = engineOf(view);
  const context = { ...engine.context, ...configured };
  if (typeof context.url === 'string' && !context.url.includes('${'))
    warnOfDefaultRestrictions(view, settings, context.url);
  for (const name of Object.keys(readMap(configured, 'customHeaders') ?? {}).filter(isSecretName)) {
    const problem = `Orca copies the "customHeaders" of "${view.stage.type}" into the execution, where anyone who can read it sees ${name}.`;
    engine.warn('exposed-credential', `${problem} Move it to "sensitiveHeaders" (Spinnaker 2026.1.0 or later).`);
  }
  return { ...configured, ...waitTimeFor(context) };
}

function webhookStage(settings: WebhookSettings): BuiltinStage {
  const create = createWebhookTask(settings);
  const monitor = monitorWebhookTask(settings);
  return {
    builtin: true,
    type: 'webhook',
    prepareContext: (call) => prepare(call, settings),
    tasks(view) {
      const { monitorOnly, waitForCompletion, waitBeforeMonitor } = readWebhookContext(view);
      if (settings.requireAccount && !readText(engineOf(view).context, 'account')?.trim()) {
        throw new StageKitError('The webhook has no "account", and Orca\'s config sets webhook.requireAccount.');
      }
      if (monitorOnly && !waitForCompletion) throw new StageKitError('"monitorOnly" needs "waitForCompletion" too.');
      return [
        ...(monitorOnly ? [] : [create]),
        ...(waitForCompletion && waitBeforeMonitor > 0 ? [waitTask('waitBeforeMonitorWebhook')] : []),
        ...(waitForCompletion ? [monitor] : []),
        ...artifactTasks(view),
      ];
    },
    // Orca asks the remote to cancel after any failure, even one that the remote itself reported.
    whenFailed: (call) => cancelWebhook(call, settings),
  };
}

function configuredContext({ stage }: StageView, { preconfigured }: WebhookSettings): Values {
  const found = preconfigured.get(stage.type);
  if (found) return found.context;
  const hint = didYouMean(stage.type, preconfigured.keys()) || ' Give the orca-local.yml that has it as "orcaConfig".';
  throw new UsageError(`Stage "${stage.name}" is the preconfigured webhook "${stage.type}", which is unknown.${hint}`);
}

function withoutAlias(type: string): BuiltinStage {
  const tasks = ({ stage }: StageView): never => {
    throw new UsageError(`Stage "${stage.name}" needs "alias": "${ALIAS}", or Orca will not find its type, "${type}".`);
  };
  return { builtin: true, type, tasks };
}

/** `webhook`, and the stage behind every preconfigured one. */
export function webhookStages(settings: WebhookSettings): BuiltinStage[] {
  const webhook = webhookStage(settings);
  const preconfigured: BuiltinStage = {
    ...webhook,
    type: ALIAS,
    // The defaults of its `parameters` are not filled in: only Deck's form does that.
    prepareContext: (call) => prepare(call, settings, configuredContext(call, settings)),
  };
  return [...[...settings.preconfigured.keys()].map(withoutAlias), webhook, preconfigured];
}
