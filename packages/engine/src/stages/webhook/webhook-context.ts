import type { StageView, Values } from '@org/core';
import { engineOf } from '../../ports/builtin-stage.ts';
import { readFlag, readInteger, readIntegers, readMap, readText, refuseSetting } from '../settings.ts';

const RESOLUTIONS = ['getMethod', 'locationHeader', 'webhookResponse'];

const TEXTS = [
  'url',
  'statusUrlResolution',
  'statusUrlJsonPath',
  'statusEndpoint',
  'statusJsonPath',
  'progressJsonPath',
  'successStatuses',
  'canceledStatuses',
  'terminalStatuses',
  'cancelEndpoint',
] as const;

/** The context of a webhook stage. */
export interface WebhookContext extends Partial<Record<(typeof TEXTS)[number], string>> {
  method: string;
  payload: unknown;
  customHeaders: Values;
  failFastStatusCodes: number[];
  /** For the first request. */
  webhookRetryStatusCodes: number[];
  /** For the polls. */
  retryStatusCodes: number[];
  /** By status code: `{ maxAttempts }`. */
  retries: Values;
  waitForCompletion: boolean;
  monitorOnly: boolean;
  waitBeforeMonitor: number;
  cancelMethod: string;
  cancelPayload: unknown;
  /** What has come back so far. */
  webhook: Values;
}

/** Orca reads every setting at every step, so one that is malformed fails the stage even where it has no use. */
export function readWebhookContext(view: StageView): WebhookContext {
  const { context } = engineOf(view);
  const texts = Object.fromEntries(TEXTS.map((key) => [key, readText(context, key)]));
  if (texts.statusUrlResolution !== undefined && !RESOLUTIONS.includes(texts.statusUrlResolution)) {
    refuseSetting('statusUrlResolution', texts.statusUrlResolution, `one of ${RESOLUTIONS.join(', ')}`);
  }
  return {
    ...texts,
    method: readText(context, 'method')?.toUpperCase() ?? 'POST',
    payload: context.payload,
    customHeaders: readMap(context, 'customHeaders') ?? {},
    failFastStatusCodes: readIntegers(context, 'failFastStatusCodes') ?? [504],
    webhookRetryStatusCodes: readIntegers(context, 'webhookRetryStatusCodes') ?? [],
    retryStatusCodes: readIntegers(context, 'retryStatusCodes') ?? [],
    retries: readMap(context, 'retries') ?? {},
    waitForCompletion: readFlag(context, 'waitForCompletion'),
    monitorOnly: readFlag(context, 'monitorOnly'),
    waitBeforeMonitor: readInteger(context, 'waitBeforeMonitor') ?? 0,
    cancelMethod: readText(context, 'cancelMethod')?.toUpperCase() ?? 'POST',
    cancelPayload: context.cancelPayload,
    webhook: readMap(context, 'webhook') ?? {},
  };
}
